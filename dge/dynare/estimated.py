"""The blocks that say what to estimate. `dge.estimation` interprets their rows."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from dge.dynare.equations import EXOGENOUS, PARAMETER, VARIABLE, ModelBlock
from dge.dynare.lexer import NAME
from dge.dynare.matlab import Values, Workspace
from dge.dynare.outline import Outline
from dge.dynare.program import Program
from dge.dynare.shocks import Shocks
from dge.dynare.source import Place
from dge.estimation.declared import Declared, Row

_FIELDS = {"estimated_params": "rows", "estimated_params_init": "starts"}
_FIELDS |= {"estimated_params_bounds": "bounds"}
WORDS = (*_FIELDS, "observation_trends")


class Estimated:
    """The rows so far, whose numbers are still nodes."""

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._rows: dict[str, list[Row]] = {field: [] for field in _FIELDS.values()}
        self._trends: dict[str, int] = {}
        self._use_calibration = False

    def read(self, word: str, options: Mapping[str, Any], values: Values, opening: Place) -> None:
        """Read one block."""
        lexer, symbols = values.lexer, self._outline.symbols
        self._use_calibration |= "use_calibration" in options
        if "overwrite" in options:
            self._rows["rows"].clear()
        for place in lexer.block(word, opening):
            if word in _FIELDS:
                self._rows[_FIELDS[word]].append(self._row(values, place))
            else:
                name = symbols.take(lexer, VARIABLE)
                self._trends[name] = ModelBlock(lexer, values.graph, symbols).number()
                if any(g != PARAMETER for g, _ in values.graph.leaves([self._trends[name]])):
                    raise place.error("An observation's trend may depend on parameters only.")
            lexer.expect(";")

    def _row(self, values: Values, place: Place) -> Row:
        lexer, symbols = values.lexer, self._outline.symbols
        if lexer.word.lower() in ("stderr", "corr"):
            name = f"{lexer.take().lower()} {symbols.take(lexer, EXOGENOUS, VARIABLE)}"
            if name.startswith("corr"):
                lexer.expect(",")
                name += f", {symbols.take(lexer, EXOGENOUS, VARIABLE)}"
        elif lexer.word == "dsge_prior_weight":
            raise place.error("lastro has no DSGE-VAR. Remove dsge_prior_weight.")
        else:
            name = symbols.take(lexer, PARAMETER)
        fields: list[Any] = []
        while lexer.accept(","):
            if lexer.kind == NAME and lexer.word.lower().endswith("_pdf"):
                fields.append(lexer.take().lower())
            else:
                fields.append(None if lexer.word in (",", ";") else values.number())
        return Row(name, tuple(fields), str(place))

    def lend_starts(self, space: Workspace, needed: Container[str]) -> list[str]:
        """Give a parameter that has no value its starting value, or else its prior mean."""
        starts: dict[str, int] = {}
        for name, fields, _ in (*self._rows["rows"], *self._rows["starts"]):
            numbers: list[Any] = [field for field in fields[:2] if isinstance(field, int)]
            if numbers and fields[0] is not None and name in needed:
                starts[name] = numbers[0]
        lent = [n for n in starts if space.ledger.unassigned(space.parameters[n]) == [n]]
        space.parameters |= {name: space.ledger.assign(name, starts[name]) for name in lent}
        return lent

    def nodes(self, shocks: Shocks) -> list[int]:
        """List the numbers that `declared` needs."""
        fields: list[Any] = [f for rows in self._rows.values() for row in rows for f in row.fields]
        kinds = self._outline.symbols.kinds
        errors = [node for pair, node in shocks.covariances.items() if kinds[pair[0]] == VARIABLE]
        return [*(f for f in fields if isinstance(f, int)), *errors, *shocks.correlations.values()]

    def declared(
        self, found: Mapping[int, Any], shocks: Shocks, options: Mapping[str, Any]
    ) -> Declared:
        """Put in the numbers."""
        graph, symbols = self._outline.graph, self._outline.symbols
        places = {name: row for row, name in enumerate(symbols.of(PARAMETER))}

        def evaluated(row: Row) -> Row:
            fields = (float(found[f]) if isinstance(f, int) else f for f in row.fields)
            return row._replace(fields=tuple(fields))

        def slope(node: int) -> Any:
            program = Program(graph, [node], places)
            return lambda parameters, xp=np: program({PARAMETER: parameters}, xp)[0]

        rows: dict[str, Any] = {k: tuple(map(evaluated, part)) for k, part in self._rows.items()}
        return Declared(
            observed=tuple(self._outline.observed),
            **rows,
            use_calibration=self._use_calibration,
            options=options,
            measurement_covariance={
                pair: float(found[node])
                for pair, node in shocks.covariances.items()
                if symbols.kinds[pair[0]] == VARIABLE
            },
            correlations={pair: float(found[node]) for pair, node in shocks.correlations.items()},
            fixed_covariances=tuple(
                pair
                for pair in shocks.covariances
                if pair[0] != pair[1] and pair not in shocks.correlations
            ),
            trends={name: slope(node) for name, node in self._trends.items()},
        )
