"""How hard to search and sample by default. This imports nothing heavy, for ``--help``."""

from estimation.options import SamplerOptions, SearchOptions

# Each evaluation solves the model, so there are fewer starts and draws than for other models.
SEARCH = SearchOptions(starts=16, perturbed=8, extra_starts=48)
SAMPLER = SamplerOptions(draws=500, warmup=300)
DRAWS_USED = 200  # of the posterior's, for histories, responses and forecasts
FORECAST_HORIZON = 12
RESPONSE_HORIZON = 20
