"""Fit Chile with Sargent, Williams and Zha's sample and model, beside their estimates."""

import lastro
from hmm_inflation.published import COUNTRIES
from lastro.cli import reporting_errors
from lastro.hyperinflation._countries import paper_sample, show_beside

with reporting_errors():
    series, out = paper_sample("chile", __doc__)
    fit = lastro.hyperinflation.fit(series, "2x3")
    show_beside(fit, COUNTRIES["chile"], out)
