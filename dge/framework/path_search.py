"""Find the path from one date of news: choose its ending, check it, and try each method."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dge.advice import setting
from dge.framework.engine import Engine, refusal
from dge.solvers.sparse.closing import closed
from dge.solvers.sparse.linear import Reusing
from dge.solvers.sparse.paths import Inputs, Search, Stacked, searches
from dge.solvers.sparse.roots import NOT_FINITE, SINGULAR, Attempt, newton
from dge.solvers.sparse.steady import Rest, find_rest
from dge.solvers.system import Array, System
from dge.solvers.uniqueness import acceptable, continuation, explodes_unseen, path_determinacy
from estimation.errors import ConvergenceError

_MOST_PINNINGS = 6


class Ending(NamedTuple):
    """What follows the last period: `values` as they are, a steady state, or ``flat``.

    `rest`, dated at the last period, is the steady state if one was found. Where it has unit
    roots and is `open`, it moves with the path's last values. With a `rule`, the path goes on
    by the stable first-order solution instead. The path may be `required` to be unique, and
    known to be `stable`.
    """

    kind: str
    rest: Rest | None = None
    open: bool = False
    rule: np.ndarray | None = None
    required: bool = False
    stable: bool = False


@dataclasses.dataclass(frozen=True)
class Stage:
    """What people know at one date.

    Attributes
    ----------
    origin
        The steady state at the start, or the model's own terminal values.
    exogenous
        The paths that are expected, and a last row for all later periods.
    fixed, given
        Which variables have terminal values from the user, and those values.
    """

    system: System
    origin: Rest
    before: Array
    exogenous: Array
    first: Any
    past: Array
    fixed: np.ndarray
    given: Array

    def inputs(self, ending: Ending, rest: Rest) -> Inputs:
        """Pose the path, which ends as `rest` does unless it is flat."""
        xp, (leads, n), final = self.origin.xp, self.given.shape, self.exogenous[-1]
        dates, carry = np.arange(1, leads + 1), None
        after = rest.line(dates)
        if ending.kind == "flat":
            after, carry = 0 * after, np.broadcast_to(np.eye(n), (leads, n, n))
        elif ending.open or ending.rule is not None:
            moves = rest.basis @ np.eye(n)[rest.pins] if ending.rule is None else ending.rule
            carry = rest.factors(dates)[:, :, None] * moves
            after = after - carry @ rest.values
        carry = None if carry is None or not leads else carry * ~self.fixed[:, None]
        after = xp.hstack([xp.where(self.fixed, self.given, after), xp.tile(final, (leads, 1))])
        at_rest = xp.concatenate([rest.values, final])
        known = self.origin.parameters, self.before, self.exogenous[:-1]
        return Inputs(*known, after, carry, at_rest, self.first, self.past)


class Found(NamedTuple):
    """A path and any free parameters, with its equations and its ending."""

    x: np.ndarray
    system: System
    ending: Ending


def near_rest(system: System, start: Rest) -> Rest | None:
    """Look briefly for a steady state."""
    try:
        return find_rest(system, start, before=start, thorough=False)
    except ConvergenceError:
        return None


def _ending(stage: Stage, kind: str, anchor: Rest | None) -> Ending:
    """Find the final steady state. `anchor` is the one before any lasting change."""
    system, origin, final = stage.system, stage.origin, stage.exogenous[-1]
    reads_rest, n = system.at_rest.any(), len(origin.values)
    if not (system.looks_ahead or reads_rest):
        return Ending("values")
    rest, start = anchor, dataclasses.replace(anchor or origin, exogenous=final)
    lasting = not np.array_equal(final, origin.exogenous)
    if not reads_rest and (kind == "flat" or stage.fixed[system.leads[:n] > 0].all()):
        kind, rest = kind if kind == "flat" else "values", near_rest(system, start)
    elif lasting or (anchor is None and kind != "values"):
        try:
            rest = find_rest(system, start, before=anchor or start)
        except ConvergenceError as error:
            raise ConvergenceError(
                f"The path has nowhere to end once the shocks have come. {error} If the economy "
                f"need not come to rest, use {setting(terminal='flat')}."
            ) from None
        kind = "steady_state" if kind == "values" else kind
    if rest is None:
        return Ending(kind)
    rest = dataclasses.replace(rest, values=rest.line(np.array([len(stage.past)]))[0])
    read = (system.leads[:n] > 0) | np.isin(np.arange(n), system.columns[system.at_rest])
    return Ending(
        kind, rest, kind == "steady_state" and rest.pins.size > 0 and bool(rest.basis[read].any())
    )


def _checked(engine: Engine, stage: Stage, ending: Ending, strict: bool) -> Ending:
    """Refuse or flag a path that is not unique, and give an ending that finds one that is."""
    model, account, system, rest = engine.model, engine.account, stage.system, ending.rest
    if not system.looks_ahead:
        return ending
    rule: Any = None
    if rest is not None:
        slopes = rest.slopes(system, len(stage.past))
        rule = path_determinacy(model.layout, slopes, model.script.criterion)
    found = rule and rule.determinacy
    if rest is None or found is None or (system.bounded is not system and "singular" in found.flaw):
        why = "the equations are singular without their bounds"
        why = why if found else "no final steady state with finite slopes was found"
        account.more["determinacy"] = "unknown"
        account.warnings.append(f"Whether the path is unique was not checked: {why}.")
        return ending
    # Terminal values of the user's own choose among the paths, as in a model with a last day.
    ahead = system.leads[: len(rest.values)] > 0
    away = not np.allclose(rest.values[ahead], stage.origin.values[ahead], 1e-4, 1e-6)
    on_circle = 0 < found.forward - found.outside <= found.unit_roots
    chosen = stage.fixed.any() or (ending.kind == "values" and (away or on_circle))
    stable = found.verdict == "unique" and not (found.flaw or chosen)
    if found.unit_roots < rest.pins.size:  # As when a rule aims at STEADY_STATE(): nothing drifts.
        ending = ending._replace(open=False)
    if stable and not system.free.size:
        unseen = explodes_unseen(model.layout, slopes, rule)
        if unseen:
            (account.warnings if ending.kind == "values" else account.notes).append(
                "Terminal values cannot keep this model's stocks, such as debt or capital, from "
                "exploding. The path was made to end on the stable first-order solution instead."
            )
        if unseen or ending.open:
            ending = Ending(
                "steady_state",
                rest,
                0 < rest.pins.size <= found.unit_roots,
                continuation(model.layout, rule),
            )
    if acceptable(found, len(system.free)):
        account.more.setdefault("determinacy", "unique")
        return ending._replace(required=strict and not chosen, stable=stable)
    if strict and not chosen:
        raise ConvergenceError(
            f"{refusal(model, found, rest)} To see the path that the terminal condition picks "
            f"all the same, use {setting(determinacy='warn')}."
        )
    account.more["determinacy"] = found.verdict
    account.warnings.append(
        f"{found.sentence()} This path is the one that the terminal values pick, and may change "
        "greatly with them and with the horizon."
    )
    return ending


def _failure(stacked: Stacked, tried: list[Search], flat: bool) -> ConvergenceError:
    first = tried[0].attempt
    text = str(
        first._replace(cause=first.cause or SINGULAR).failure("solution", stacked.name(first.worst))
    )
    if first.singular and (not first.cause or not any(search.share for search in tried)):
        return ConvergenceError(f"{text} Look for an equation that follows from the others.")
    share = max(search.share for search in tried)
    methods = ", ".join(dict.fromkeys(search.method for search in tried))
    text += f" These methods were tried: {methods}."
    if share:
        text += (
            f" In stages, {100 * share:.3g}% of the shock was solved. There may be no "
            "equilibrium beyond that: try a smaller shock"
        )
    elif first.cause == NOT_FINITE:
        return ConvergenceError(text)
    else:
        text += " Check the equations and the initial values, or try a smaller shock"
    ending = f", a longer horizon, or {setting(terminal='flat')}"
    return ConvergenceError(text + ending * (stacked.system.looks_ahead and not flat) + ".")


def _solved(
    engine: Engine, stacked: Stacked, first: Attempt, more: Iterator[Search], flat: bool
) -> Attempt:
    """Go on until a method succeeds."""
    tried = [Search(first, "damped Newton")]
    at_rest = not (first.cause or first.steps)  # Nothing happens, so nothing need be pinned down.
    while not at_rest and (tried[-1].attempt.cause or tried[-1].attempt.singular):
        if (search := next(more, None)) is None:
            raise _failure(stacked, tried, flat)
        tried.append(search)
    account, last = engine.account, tried[-1]
    account.iterations += sum(search.attempt.steps for search in tried)
    account.homotopy_steps += sum(search.stages for search in tried)
    account.residual = float(np.abs(last.attempt.residuals).max())
    account.more["method"] = last.method
    return last.attempt


def search_path(
    engine: Engine,
    stage: Stage,
    guess: np.ndarray,
    known: Stage,
    anchor: Rest | None,
    terminal: str,
    strict: bool,
) -> Found:
    """Solve a `stage` from `guess`, which is the path of the stage that was `known` before."""
    system, ending = stage.system.bounded, _ending(stage, terminal, anchor)
    engine.account.warnings += ending.rest.warnings if ending.rest and terminal != "flat" else ()
    ending, solver = _checked(engine, stage, ending, strict), Reusing()

    def posed(ending: Ending) -> Stacked:
        rest = stage.origin if ending.rest is None or ending.kind == "values" else ending.rest
        stacked = Stacked(system, stage.inputs(ending, rest))
        drift = rest.values - rest.line(np.array([-1]))[0]
        return Stacked(closed(stacked, guess, drift, thorough), stacked.inputs, solver=solver)

    thorough = False
    attempt = newton(posed(ending), guess)
    if attempt.singular and not attempt.steps and system.looks_ahead:
        thorough = True
        attempt = newton(posed(ending), guess)
    if attempt.singular and not attempt.steps and system.looks_ahead:
        other = ending._replace(kind="flat", open=False)
        if ending.kind == "flat" and ending.rest is not None:
            other = ending._replace(kind="steady_state", open=ending.rest.pins.size > 0)
        if (again := newton(posed(other), guess)).steps and not again.singular:
            ending, attempt = other, again
            engine.account.warnings.append(
                "The last period's equations do not pin down every variable under the terminal "
                f"condition, so {setting(terminal=ending.kind)} was used instead."
            )

    def more() -> Iterator[Search]:
        stacked, horizon = posed(ending), len(stage.past)
        if ending.rest is not None:
            final = ending.rest.line(np.arange(1 - horizon, 1))
            final[: stage.first] = stage.past[: stage.first]
            if not np.array_equal(other := np.append(final, guess[final.size :]), guess):
                yield Search(newton(stacked, other), "damped Newton")
        last = dataclasses.replace(ending.rest or stage.origin, values=stage.past[-1])
        yield from searches(stacked, guess, known.inputs(ending, last))

    attempt = _solved(engine, posed(ending), attempt, more(), ending.kind == "flat")
    rest: Any = ending.rest
    for _ in range(_MOST_PINNINGS if ending.open else 0):
        # Steady states need not lie on a plane, so draw it again at the one that was reached.
        gap = (posed(ending).split(attempt.x)[0][-1] - rest.values)[rest.pins]
        if np.all(np.abs(gap) <= 1e-9 * (1 + np.abs(rest.values[rest.pins]))):
            break
        moved = near_rest(
            stage.system, dataclasses.replace(rest, values=rest.values + rest.basis @ gap)
        )
        if moved is None or not moved.pins.size:
            break
        other = _checked(engine, stage, ending._replace(rest=moved), strict)
        if (again := newton(posed(other), attempt.x)).cause:
            break
        ending, attempt, rest = other, again, moved
    return Found(attempt.x, posed(ending).system, ending)
