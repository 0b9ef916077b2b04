"""Fit Argentina with Sargent, Williams and Zha's sample and model, beside their estimates."""

import lastro
from hmm_inflation.published import ARGENTINA_BY_STATE, COUNTRIES
from lastro.cli import reporting_errors
from lastro.hyperinflation._countries import paper_sample, show_beside

with reporting_errors():
    series, out = paper_sample("argentina", __doc__)
    fit = lastro.hyperinflation.fit(series, "2x3")
    show_beside(fit, COUNTRIES["argentina"], out)

    # The paper's section X.1 gives each deficit state its own gain.
    fit = lastro.hyperinflation.fit(series, "2x3", learning="by-state", reset_beliefs=True)
    show_beside(fit, ARGENTINA_BY_STATE, out and f"{out}/by-state")
