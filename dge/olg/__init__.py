"""Brazil's 1990 asset seizure in an overlapping-generations economy, after Mérette (2000)."""
