"""Changes to nk.mod, for each of which nk_dynare.json has the answers of Dynare 5.3."""

from pathlib import Path

import numpy as np

import lastro

NK = (Path(__file__).parent / "nk.mod").read_text()
ERRORS = "shocks; var realgdp; stderr 0.3; var cpi = 0.04; corr realgdp, cpi = 0.25; end;"
TRENDS = "observation_trends; tbilrate(-kappa/4); cpi(0.001); end;"
SHAPES = """
  kappa, 0.2, 0.01, 0.9, weibull_pdf, 0.15, 0.05;
  phi_pi, 1.7, gamma_pdf, 1.6, 0.25, 1;
  rho_r, , , , uniform_pdf, , , 0.2, 0.9;
  rho_d, uniform_pdf, 0.6, 0.2;
  rho_c, beta_pdf, 0.2, 0.3, -0.9, 0.9, 0.5;
  stderr e_cost, inv_gamma2_pdf, 0.2, 0.1;
  stderr e_policy, inv_gamma1_pdf, 0.2, inf;
  stderr realgdp, 0.3, 0, 2, normal_pdf, 0.25, 0.05;
  corr e_cost, e_demand, 0.3, beta_pdf, 0, 0.3, -1, 1;
"""


def _with_rows(rows):
    replaced = {row.split(",")[0] for row in rows.splitlines()[1:]}
    kept = [line for line in NK.splitlines() if line.split(",")[0] not in replaced]
    return "\n".join(kept).replace("estimated_params;", "estimated_params;" + rows)


def _centred(text):
    """Dynare's prefilter wants steady states of zero."""
    return (
        text.replace("g_bar +", "0*g_bar +")
        .replace("pi_bar +", "0*pi_bar +")
        .replace("r_bar +", "0*r_bar +")
    )


# The model's text, and the options of its estimation command. "gaps" has missing values.
VARIANTS = {
    "plain": (NK, "datafile=us"),
    "window": (NK, "datafile=us, first_obs=5, nobs=60, presample=3"),
    "wide": (NK, "datafile=us, lik_init=2, presample=2"),
    "gaps": (NK, "datafile=gaps"),
    "wide_gaps": (NK, "datafile=gaps, lik_init=2"),
    "errors": (NK + ERRORS, "datafile=gaps"),
    "trends": (NK + TRENDS, "datafile=us, first_obs=9"),
    "prefilter": (_centred(NK) + TRENDS, "datafile=gaps, first_obs=3, presample=4, prefilter=1"),
    "shapes": (_with_rows(SHAPES), "datafile=us"),
    "correlation": (
        NK + "shocks; var e_cost = 1; var e_policy = 4; corr e_cost, e_policy = -0.4; end;",
        "datafile=us",
    ),
    "covariance": (
        NK + "shocks; var e_cost = 1; var e_policy = 4; var e_cost, e_policy = 0.01; end;",
        "datafile=us",
    ),
    "calibration": (
        NK + "kappa = 0.3; rho_r = 0.5; shocks; var e_cost = 0.09; end;\n"
        "estimated_params_init(use_calibration); rho_r, 0.8; stderr e_demand, 0.1; end;\n"
        "estimated_params_bounds; phi_pi, 1.1, 2; end;",
        "datafile=us",
    ),
}


def datasets():
    us = lastro.read_table("example:us").loc["1984Q1":"2007Q4", ["realgdp", "cpi", "tbilrate"]]
    gaps = us.copy()
    gaps.iloc[:6, 0] = gaps.iloc[40] = gaps.iloc[-2:, 1] = np.nan
    return {"us": us, "gaps": gaps}
