"""Report pages of sensitivities, likelihood profiles and optimal policy."""

PAGES = {
    "drift": "sensitivity.hyperinflation:drift_page",
    "hyperinflation": "sensitivity.hyperinflation:page",
    "local": "sensitivity.local:page",
    "policy": "sensitivity.policy:page",
    "profiles": "sensitivity.profiles:page",
    "sobol": "sensitivity.sobol:page",
}
