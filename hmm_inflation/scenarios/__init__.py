"""What comes next under either model: a forecast, and policies to end an inflation."""
