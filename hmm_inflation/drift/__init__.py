"""The drifting-deficit model as users meet it: history, fit, posterior and simulation."""
