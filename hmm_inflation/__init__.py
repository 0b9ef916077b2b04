"""Sargent, Williams and Zha's hidden-Markov model of hyperinflation: part of lastro."""
