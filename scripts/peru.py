"""Fit Peru with Sargent, Williams and Zha's sample and model, beside their estimates."""

import lastro
from hmm_inflation.published import COUNTRIES
from lastro.cli import reporting_errors
from lastro.hyperinflation._countries import paper_sample, show_beside

with reporting_errors():
    series, out = paper_sample("peru", __doc__)
    fit = lastro.hyperinflation.fit(series, "3x2", reset_beliefs=True)
    show_beside(fit, COUNTRIES["peru"], out)
