"""The posterior: priors, the No-U-Turn sampler, diagnostics and export to ArviZ."""
