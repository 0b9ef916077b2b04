"""Reading what users write for the solver: scenario files, tables and models."""
