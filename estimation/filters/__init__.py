"""Filters for hidden Markov chains and linear state spaces, and their gradients."""
