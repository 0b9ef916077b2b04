"""The search's kernels. They equal `hmm_inflation.model`, and a reader may skip them."""
