"""A file's equations as a `System` for the solvers."""

import functools
from typing import Any

import numpy as np

from dge.dynare.equations import EXOGENOUS, PARAMETER, SLOT, VARIABLE, Equation, dated, shifted
from dge.dynare.graph import Graph
from dge.dynare.outline import Outline
from dge.dynare.program import Program
from dge.dynare.source import excerpt
from dge.dynare.trends import detrended
from dge.solvers.system import Array, System
from estimation.errors import InputError

_SHARP = 1e-14  # The least rounding that leaves a corner a derivative.


class FileSystem(System):
    """Equations with symbolic derivatives. `computed` are the parameters set at rest."""

    def __init__(self, outline: Outline, equations: list[Equation], checked: bool) -> None:
        symbols, self._graph = outline.symbols, outline.graph
        self.variables = (*symbols.of(VARIABLE), *outline.model.hidden)
        self.exogenous, self.parameters = symbols.of(EXOGENOUS), symbols.of(PARAMETER)
        self.declared, self.checked = len(symbols.of(VARIABLE)), checked
        self.equations = tuple(_label(e, number) for number, e in enumerate(equations, 1))
        self._residuals = [equation.residual for equation in equations]
        gradients = self._graph.gradients(self._residuals, SLOT)
        column = {name: i for i, name in enumerate(self.variables + self.exogenous)}
        keys = sorted({k for g in gradients for k in g}, key=lambda k: (column[k.name], *k[1:]))
        self._rows: dict[Any, int] = {}
        for names in (keys, self.variables, self.exogenous, self.parameters):
            self._rows |= {name: row for row, name in enumerate(names)}
        self.columns = np.array([column[key.name] for key in keys], int)
        self.shifts = np.array([key.shift for key in keys], int)
        self.at_rest = np.array([key.at_rest for key in keys], bool)
        self.rows = np.array([row for row, g in enumerate(gradients) for _ in g], int)
        self.slots = np.array([self._rows[key] for g in gradients for key in g], int)
        self._slopes = [node for gradient in gradients for node in gradient.values()]
        self._formulas = outline.steady_state.locals
        self.exact = bool(self._formulas)
        self.computed = tuple(name for name in self.parameters if name in self._formulas)
        self._static = self._bounded = self

    @property
    def static(self) -> "FileSystem":
        """The equations with those tagged ``[static]`` in place of the ``[dynamic]``."""
        return self._static

    @property
    def bounded(self) -> "FileSystem":
        """The equations with their complementarity conditions, if the command asks for them."""
        return self._bounded

    @property
    def is_linear(self) -> bool:
        """Whether no derivative depends on a variable."""
        return all(group != SLOT or key.at_rest for group, key in self._graph.leaves(self._slopes))

    @functools.cached_property
    def needed(self) -> set[str]:
        """The parameters whose values the equations and the steady state use."""
        roots = [*self._residuals, *self._static._residuals, *self._bounded._residuals]
        used, read = (
            {key for group, key in self._graph.leaves(nodes) if group == PARAMETER}
            for nodes in (roots, self._formulas.values())
        )
        return (used - set(self.computed)) | read

    @functools.cached_property
    def _residual_program(self) -> Program:
        return Program(self._graph, self._residuals, self._rows)

    @functools.cached_property
    def _slope_program(self) -> Program:
        return Program(self._graph, self._slopes, self._rows)

    @functools.cached_property
    def _formula_program(self) -> Program:
        leaves = [(VARIABLE, n) for n in self.variables] + [(PARAMETER, n) for n in self.parameters]
        roots = [self._formulas.get(name, self._graph.leaf(kind, name)) for kind, name in leaves]
        return Program(self._graph, roots, self._rows)

    def residuals(self, values: Array, p: Array, t: Any, xp: Any = np) -> Array:
        """Evaluate the equations."""
        return self._residual_program({SLOT: values, PARAMETER: p}, xp)

    def slopes(self, values: Array, p: Array, t: Any, xp: Any = np) -> Array:
        """Evaluate their derivatives."""
        return self._slope_program({SLOT: values, PARAMETER: p}, xp)

    def closed_form(self, p: Array, x: Array, guess: Array, xp: Any = np) -> tuple[Array, Array]:
        """Evaluate ``steady_state_model``. A variable that it omits keeps its guess."""
        if not self.exact:
            return guess, p
        found = self._formula_program({VARIABLE: guess, EXOGENOUS: x, PARAMETER: p}, xp)
        return found[: len(self.variables)], found[len(self.variables) :]


def _label(equation: Equation, number: int) -> str:
    name = excerpt(equation.tags["name"], 100)[1:-1] if equation.tags.get("name") else number
    return f"{name} ({equation.place})"


def _complementary(graph: Graph, equation: Equation) -> Equation:
    """Make ``f = 0`` give way at a bound: f >= 0 at the lower one, and f <= 0 at the upper."""

    def fischer_burmeister(a: int, b: int) -> int:
        squares = [graph.mul(a, a), graph.mul(b, b), graph.number(_SHARP**2)]
        return graph.sub(graph.add(a, b), graph.apply("sqrt", graph.total(squares)))

    if equation.bound is None:
        return equation
    (name, lower, upper), f = equation.bound, equation.residual
    if upper is not None:
        f = graph.neg(fischer_burmeister(graph.sub(upper, dated(graph, name)), graph.neg(f)))
    if lower is not None:
        f = fischer_burmeister(graph.sub(dated(graph, name), lower), f)
    return equation._replace(residual=f)


def build_system(outline: Outline, file: str, bounded: bool, checked: bool) -> FileSystem:
    """Put the equations in lastro's timing, count them, and differentiate them."""
    graph, symbols, model = outline.graph, outline.symbols, outline.model
    if not model.equations:
        raise InputError(f"{file} has no equations. Put them between 'model;' and 'end;'.")
    equations = [*model.equations, *model.hidden.values()]
    if symbols.trends or symbols.deflators:
        for equation in model.hidden.values():
            raise equation.place.error("EXPECTATION is not read with trend_var. Detrend by hand.")
        equations = detrended(graph, symbols, equations)
    if symbols.predetermined:
        nodes = shifted(graph, [e.residual for e in equations], -1, symbols.predetermined)
        equations = [e._replace(residual=n) for e, n in zip(equations, nodes, strict=True)]
    if formulas := outline.steady_state.locals:
        formulas |= model.hidden_at_rest(lambda n: formulas.get(n, graph.leaf(symbols.kinds[n], n)))
    dynamic, static = ([e for e in equations if t not in e.tags] for t in ("static", "dynamic"))
    count, variables = len(dynamic) - len(model.hidden), symbols.of(VARIABLE)
    if len(static) != len(dynamic):
        raise equations[0].place.error("Each [static] equation needs a [dynamic] one to replace.")
    system = FileSystem(outline, dynamic, checked)
    absent = sorted(set(range(len(variables))) - set(system.columns[~system.at_rest].tolist()))
    if count != len(variables) or absent:
        unused = f" No equation has {', '.join(variables[i] for i in absent[:10])}." * bool(absent)
        raise (symbols.places[variables[absent[0]]] if absent else equations[0].place).error(
            f"The model has {count} equation(s) for {len(variables)} endogenous variable(s), and "
            f"needs one for each.{unused}"
        )
    if any("static" in equation.tags for equation in equations):
        system._static = FileSystem(outline, static, checked)
    if bounded and any(equation.bound for equation in dynamic):
        system._bounded = FileSystem(outline, [_complementary(graph, e) for e in dynamic], checked)
        system._bounded._static = system.static
    return system
