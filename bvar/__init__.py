"""Lima and Sedlacek's time-varying Bayesian VAR: part of lastro."""
