"""From a table of series to a fitted VAR."""
