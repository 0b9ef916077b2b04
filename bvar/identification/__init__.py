"""Which combinations of the errors are the shocks: by order, or by signs and zeros."""
