"""The borrowing model's settings, and the scenarios of Tourinho (1985)."""

from dge.framework.plugin import Experiment
from dge.framework.settings import Choice, Count, Number, Numbers, Setting, Switch

PAPER_PERIODS = 6
MOST_PERIODS = 100
MOST_SECTORS = 300
LARGEST_SIZE = 3000  # Sectors times periods.


def _growth(meaning: str, default: float) -> Number:
    return Number(f"Yearly growth of {meaning}", default, -0.5, 0.5, "[]")


def _share(meaning: str, default: float) -> Number:
    return Number(meaning, default, 0, 10, "[]")


PARAMETERS: dict[str, Setting] = {
    "n_periods": Count("Number of four-year periods", PAPER_PERIODS, 1, MOST_PERIODS),
    "discount_rate": Number("The planner's yearly discount rate", 0.04, 0, 1, "(]"),
    "libor": Numbers("Real world interest rate, or its path by period", 0.05, -0.5, 1, "[]"),
    "spread_rule": Choice(
        "Whether the spread rises with new loans or with the debt", "flow", ("flow", "stock")
    ),
    "spread_slope_flow": _share("Spread per unit of borrowing / value added", 0.2969),
    "spread_slope_stock": _share("Spread per unit of debt / value added", 0.0526),
    "terminal_return": Number("Yearly return on capital after the last period", 0.082, 0, 1, "(]"),
    "terminal_labor_income": Number("Yearly labour income after the last period", 240000.0, 0),
    "terminal_debt_cap": Number("Most debt that may be left at the end", 250000.0, 0),
    "population_1984": Number("Population in the first period, in millions", 131.374, 0),
    "population_growth": _growth("population", 0.025),
    "labor_growth": _growth("the labour force", 0.03),
    "productivity_growth": _growth("labour productivity", 0.02),
    "government_growth": _growth("government consumption", 0.03),
    "export_growth_agri": _growth("the limit on agricultural exports", 0.05),
    "export_growth_manuf": _growth("the limit on manufactured exports", 0.10),
    "oil_price_growth": _growth("the real world price of oil", 0.0),
    "oil_capacity": Numbers("Cap on oil output, by period", [17000.6, 19300.0], 0),
    "nci_scale": _share("Multiplies noncompetitive imports per unit of output", 1.0),
    "initial_capital": Number("Total capital in the first period", 358294.8, 0),
    "initial_debt": Number("Foreign debt at the start", 46385.8, 0, ends="[)"),
    "initial_spread": Number("Spread on the initial debt", 0.02526, -0.5, 1, "[]"),
    "initial_repayment": Numbers(
        "Shares of the initial debt repaid in periods 0, 1, ...",
        [0.655, 0.285, 0.049, 0.011],
        *(0, 1, "[]"),
    ),
    "repayment": Numbers(
        "Shares of a new loan repaid 1, 2, ... periods on", [0.427, 0.243, 0.330], 0, 1, "[]"
    ),
    "transfers": Number("Other yearly payments abroad", 973.7),
    "balanced_current_account": Switch("Whether borrowing may only roll debt over", False),
}

OPTIONS: dict[str, Setting] = {
    "base_year": Count("Year of the tables; the first period starts a year later", 1983, 0, 9999),
    "currency_per_dollar": Number("Exchange rate in the base year, for reports", 577.0, 0),
    "table_tolerance": Number(
        "How far a row or column may be from its total, as a share", 0.001, 0, 0.5, "(]"
    ),
}

TABLES = {
    "input_output": "Flows between sectors, final demand and value added in the base year",
    "sectors": "Demand shares, capital and labour needs, and the kind of trade, by good",
}

# These describe Brazil in 1983, and so need setting afresh with another economy's tables.
OF_BRAZIL = (
    *("initial_capital", "initial_debt", "transfers", "oil_capacity", "population_1984"),
    *("terminal_labor_income", "terminal_debt_cap", "currency_per_dollar", "base_year"),
)

_PROTECTIONIST = {"export_growth_agri": 0.03, "export_growth_manuf": 0.075}
_OIL_PRICE = {"oil_price_growth": 0.04}
_STOCK = {"spread_rule": "stock"}
_STOCK_WORDS = "A spread that rises with the debt"

EXPERIMENTS = {
    "base": Experiment("The base case"),
    **{
        f"discount_{rate}": Experiment(
            f"A discount rate of {rate}%",
            {"discount_rate": rate / 100, "terminal_return": (10 * rate + 42) / 1000},
        )
        for rate in (5, 6, 8)
    },
    **{
        f"libor_{rate}": Experiment(f"A real LIBOR of {rate}%", {"libor": rate / 100})
        for rate in (2, 4, 6, 8)
    },
    "balanced_ca": Experiment("No current account deficits", {"balanced_current_account": True}),
    "protectionist": Experiment("Protectionism abroad slows exports", _PROTECTIONIST),
    "export_boom": Experiment("Manufactured exports grow faster", {"export_growth_manuf": 0.135}),
    "oil_find": Experiment(
        "A large oil find",
        {"oil_capacity": [17000.6, 30000.0, 35000.0, 40000.0, 50000.0, 60000.0]},
    ),
    "oil_price": Experiment("The oil price rises by 4% a year", _OIL_PRICE),
    "nci_low": Experiment("Production needs 20% fewer noncompetitive imports", {"nci_scale": 0.8}),
    "nci_high": Experiment("Production needs 20% more noncompetitive imports", {"nci_scale": 1.2}),
    "stock_spread": Experiment(_STOCK_WORDS, _STOCK),
    "stock_spread_oil_price": Experiment(f"{_STOCK_WORDS}, and dearer oil", _STOCK | _OIL_PRICE),
    "stock_spread_protectionist": Experiment(
        f"{_STOCK_WORDS}, and protectionism abroad", _STOCK | _PROTECTIONIST
    ),
}
