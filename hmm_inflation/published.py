"""Estimates in Sargent, Williams and Zha, "The Conquest of South American Inflation".

Model-transcribed from the working paper's tables 2 to 5. Two misprints in table 3 are
mended: Bolivia's third sigma_d and Chile's second are printed as their reciprocals, and
Chile's third is inferred from table 5.
"""

from typing import Any, NamedTuple

LAST_MONTH = "2005-04"


class Country(NamedTuple):
    """One country's sample, best specification and results."""

    first_month: str
    reset_beliefs: bool
    loglik: float
    params: dict[str, Any]
    episodes: tuple[tuple[str, str, str], ...]  # years, cause, cure

    @property
    def states(self) -> str:
        """The numbers of mean and volatility states, as in ``"3x2"``."""
        return f"{len(self.params['deficit'])}x{len(self.params['sigma_d'])}"


def _params(*values: Any) -> dict[str, Any]:
    names = ("lam", "gain", "deficit", "sigma_d", "sigma_pi", "stay_m", "stay_v")
    return dict(zip(names, values, strict=True))


# fmt: off
COUNTRIES = {
    "argentina": Country(
        "1957-02", False, 1275.4,
        _params(0.730, 0.023, [0.0165, 0.0040], [9.615, 0.675, 0.264], 0.060,
                [0.9789, 0.9838], [0.4395, 0.9260, 0.9713]),
        (("1975-76", "fundamentals", "calmer shocks"), ("1976-77", "fundamentals", "calmer shocks"),
         ("1983-86", "fundamentals", "calmer shocks"), ("1987", "escape", "fiscal reform"),
         ("1990-91", "escape", "fiscal reform")),
    ),
    "bolivia": Country(
        "1957-02", False, 1540.0,
        _params(0.307, 0.232, [0.0752, 0.0105], [18.87, 0.756, 0.308], 0.308,
                [0.9629, 0.9959], [0.3344, 0.8180, 0.8513]),
        (("1982-86", "fundamentals", "fiscal reform"),),
    ),
    "brazil": Country(
        "1980-01", False, 814.6,
        _params(0.613, 0.189, [0.0481, 0.0234, 0.0060], [0.355, 0.092], 0.101,
                [0.9845, 0.9732, 1.0], [0.9344, 0.9031]),
        (("1987-91", "escape", "cosmetic reform"), ("1992-95", "escape", "fiscal reform")),
    ),
    "chile": Country(
        "1957-02", False, 1745.9,
        _params(0.875, 0.025, [0.00317, 0.00175], [4.926, 0.435, 0.143], 0.094,
                [0.9869, 0.9930], [0.7627, 0.9310, 0.9131]),
        (("1971-78", "escape", "calmer shocks"),),
    ),
    "peru": Country(
        "1957-02", True, 1711.7,
        _params(0.740, 0.069, [0.0129, 0.0052, 0.0033], [2.538, 0.312], 0.063,
                [0.9943, 0.9626, 0.9650], [0.3016, 0.9547]),
        (("1987-92", "escape", "cosmetic reform"),),
    ),
}

# Section X.1: Argentina with a gain for each mean state, and a belief reset in 1989-08.
ARGENTINA_BY_STATE = Country("1957-02", True, 1338.7, {"lam": 0.83, "gain": [0.052, 0.013]}, ())

# Table 2: the 1x1 model and the AR(2), each with how many fewer parameters the paper gives it.
RIVALS = {
    "argentina": ((980.9, 8), (1346.1, 0)),
    "bolivia": ((1248.1, 8), (1547.2, 0)),
    "brazil": ((510.7, 9), (853.6, -1)),
    "chile": ((1422.3, 8), (1721.7, 0)),
    "peru": ((1378.1, 8), (1658.7, 0)),
}

# Table 3's sigma_d as printed, by volatility state, where `COUNTRIES` mends it.
MISPRINTED_SIGMA_D = {"bolivia": {2: 3.252}, "chile": {1: 2.298, 2: 0.435}}

# Table 5, highest deficit first: logs of the low steady state, the self-confirming equilibrium
# with the calmest shocks, and the rational expectations belief.
EQUILIBRIA = {
    "argentina": ((0.0687, 0.0052), (0.0737, 0.0057), (0.0768, 0.0126)),
    "bolivia": ((0.1115, 0.0052), (0.1203, 0.0059), (0.1356, 0.0083)),
    "brazil": ((0.2063, 0.0592, 0.0057), (0.2126, 0.0595, 0.0057), (0.2123, 0.0690, 0.0060)),
    "chile": ((0.0198, 0.0044), (0.0202, 0.0046), (0.0586, 0.0393)),
    "peru": ((0.0498, 0.0108, 0.0028), (0.0543, 0.0120, 0.0035), (0.0833, 0.0330, 0.0183)),
}

# The concluding section: the percent chance of a cosmetic reform.
REFORM_PERCENT = {
    "brazil": {"1990-03": 67.5, "1990-04": 75.6, "1990-05": 47.8},
    "peru": {"1990-08": 10.8, "1990-09": 100.0},
}

# Section VI: the two artificial economies. The paper gives both volatility states the same
# sigma_d, which is one state.
ECONOMIES = {
    "economy1": _params(0.30, 0.025, [0.10, 0.01], [0.67], 0.1, [0.99, 0.99], [1.0]),
    "economy2": _params(0.89, 0.025, [0.003, 0.002], [0.67], 0.1, [0.99, 0.99], [1.0]),
}
# fmt: on
