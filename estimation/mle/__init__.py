"""Maximum likelihood: the multi-start search, standard errors, profiles and the bootstrap."""
