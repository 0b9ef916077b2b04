"""How any output depends on its inputs: derivatives, Sobol indices and optima."""
