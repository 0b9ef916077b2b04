"""Sargent, Williams and Zha's hidden-Markov model of hyperinflation with learning: part of lastro."""
