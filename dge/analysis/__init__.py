"""What is done with any model: comparisons, sweeps and sensitivities."""
