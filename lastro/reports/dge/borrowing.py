"""The borrowing model's report, in the paper's units and in dollars."""

import pandas as pd

from dge.framework.solution import Solution
from lastro.reports.dge.charts import MOST_PANELS, panels
from lastro.reports.dge.generic import solution_page
from lastro.reports.page import Chart, Page, Section, Table

_MONEY_PANELS = 6
_MOST_ROWS = 40


def _table(solution: Solution, name: str, caption: str) -> Table | str:
    frame = solution.model_tables[name].frame()
    if len(frame) > _MOST_ROWS or frame.shape[1] > _MOST_ROWS // 2:
        return f"{caption} See tables/{name}.csv."
    return Table(name, frame, caption)


def _sector_prices(solution: Solution) -> Chart:
    prices: pd.DataFrame = solution.model_tables["sector_prices"].frame()
    prices = prices if prices.index.name == "year" else prices.T.rename_axis("year")
    caption = "The shadow price of each good, in units of the base year's consumption basket."
    if prices.shape[1] > MOST_PANELS:
        furthest = (prices - 1).abs().max().nlargest(MOST_PANELS).index
        caption += f" Of {prices.shape[1]} sectors, the {MOST_PANELS} that stray most from 1."
        prices = prices.loc[:, prices.columns.isin(furthest)]
    return Chart("sector_prices", panels({"": prices}), caption)


def page(solution: Solution) -> Page:
    """Lay out an optimal borrowing plan."""
    display = solution.tables()["display"]
    money, rest = display.iloc[:, :_MONEY_PANELS], display.iloc[:, _MONEY_PANELS:]
    rate = solution.options["currency_per_dollar"]
    units = (
        f"At {solution.options['base_year']} prices, and {rate:,.6g} to the dollar. Debt is at "
        "the start of each period; borrowing and consumption are per year."
    )
    external = "A rise in the real exchange rate is a depreciation."
    sections = [
        Section("Debt, borrowing and consumption", [Chart("debt", panels({"": money}), units)]),
        Section(
            "External balance and the cost of loans",
            [Chart("external", panels({"": rest}), external)],
        ),
        Section("Sector prices", [_sector_prices(solution)]),
        Section(
            "In numbers",
            [
                _table(
                    solution, "accounts", "The accounts, in the units of the input-output table."
                ),
                _table(solution, "accounts_in_dollars", "The accounts, in dollars."),
                _table(
                    solution,
                    "shadow_prices",
                    "Shadow prices. The numeraire is 1,000 times the welfare that one more unit "
                    "of the consumption basket would bring.",
                ),
                _table(solution, "sector_prices", "The shadow price of each good."),
                _table(solution, "sector_output", "The gross output of each sector."),
            ],
        ),
    ]
    return solution_page(solution, sections)
