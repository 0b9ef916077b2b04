"""Third stage of reading: where in a grid the dates and the series are."""
