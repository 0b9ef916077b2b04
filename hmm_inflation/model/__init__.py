"""The economics: parameters, beliefs, the budget, the density and the likelihood."""
