"""Estimates in Sargent, Williams and Zha, "The Conquest of South American Inflation".

Model-transcribed from the working paper's tables 2 to 4. Two misprints in table 3 are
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

# Section VI: the two artificial economies. The paper gives both volatility states the same
# sigma_d, which is one state.
ECONOMIES = {
    "economy1": _params(0.30, 0.025, [0.10, 0.01], [0.67], 0.1, [0.99, 0.99], [1.0]),
    "economy2": _params(0.89, 0.025, [0.003, 0.002], [0.67], 0.1, [0.99, 0.99], [1.0]),
}
# fmt: on
