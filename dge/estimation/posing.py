"""Tie a model, its specification and its data together, and refuse a start with no likelihood."""

import dataclasses
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dge.dynare.model import FileScript
from dge.estimation.declared import Declared
from dge.estimation.declaring import started
from dge.estimation.likelihood import (
    Kernel,
    Likelihood,
    Sample,
    Selection,
    Slots,
    Solved,
    densities,
)
from dge.estimation.specification import STATIONARY, WIDE, Specification, split_name
from dge.framework.model import Model
from dge.framework.state_space import Linear, linearize
from estimation.bayes.priors import Prior, distribution, log_constant, parse_prior
from estimation.caller import option
from estimation.errors import InputError, unknown_name
from estimation.filters.kalman_doubling import complete_span
from estimation.mle.problem import Problem
from estimation.parameters import Space
from estimation.runtime.fingerprints import fingerprint

MOST_STATES = 400  # lagged variables and shocks
LARGEST_HISTORY = 40_000_000  # periods times the square of the states

_UNIT_ROOT = 1 - 1e-6
_CANDIDATES = 3  # draws for each start of the search
_TRIES = 20  # to draw a start at which the model solves


@dataclasses.dataclass(frozen=True, eq=False)
class Posed:
    """A likelihood with all that it is evaluated on."""

    specification: Specification
    data: pd.DataFrame
    likelihood: Likelihood
    sample: Sample
    space: Space

    @property
    def problem(self) -> Problem:
        """The problem for the shared search and sampler."""
        contributions, total, log_prior = (
            Kernel(method, self.likelihood.identity, self.likelihood)
            for method in ("contributions", "total", "log_prior")
        )
        return Problem(
            contributions=contributions,
            objective=total,
            penalty=log_prior if self.specification.is_bayesian else None,
            space=self.space,
            data=self.sample,
            hessian="differences",
            draw_start=self._likely_start,
            guesses=(self.specification.start,),
            batch_size=1,
        )

    def under(self, specification: Specification) -> "Posed":
        """Change the priors, which compiles nothing anew."""
        sample = self.sample._replace(**_prior(specification))
        space = _space(specification)
        return dataclasses.replace(self, specification=specification, sample=sample, space=space)

    def solve(self, params: Mapping[str, Any]) -> Solved:
        """Solve the model at these values of the unknowns."""
        with np.errstate(all="ignore"):
            return self.likelihood.solve(self.likelihood.vector(params))

    def densities(self, params: Mapping[str, Any]) -> np.ndarray:
        """Give each period's log-likelihood; NaN where the model has no unique stable solution."""
        solved = self.solve(params)
        terms = np.full(len(self.data), np.nan)
        if solved.valid:
            terms = np.asarray(densities(self.likelihood.selection, solved, self.sample))
        return terms[self.specification.presample :]

    def draw(self, rng: np.random.Generator) -> dict[str, float]:
        """Draw from the prior within its bounds; where there is none, from around the start."""
        drawn = self.specification.start
        for unknown, parameter in zip(
            self.specification.unknowns, self.space.parameters, strict=True
        ):
            if unknown.has_density:
                law = distribution(unknown.prior)
                value = law.ppf(rng.uniform(*law.cdf([parameter.lower, parameter.upper])))
            else:
                value = unknown.start if unknown.fixed else parameter.draw(rng)
            drawn[unknown.name] = float(np.clip(value, parameter.lower, parameter.upper))
        return drawn

    def _solvable_draw(self, rng: np.random.Generator) -> dict[str, float]:
        start = self.specification.start
        for attempt in range(_TRIES):
            share = min(1, 2 - 2 * attempt / _TRIES)  # Later tries stay nearer the given start.
            drawn = {n: start[n] + share * (v - start[n]) for n, v in self.draw(rng).items()}
            if self.solve(drawn).valid:
                break
        return drawn

    def _scaled(self, params: dict[str, float]) -> tuple[float, dict[str, float]]:
        """Scale the estimated standard deviations alike, to fit; give the log-likelihood too.

        If they are all the model's variances, scaling by c gives ``a - n log(c) - q / (2 c^2)``.
        """
        free = [u.name for u in self.specification.free if split_name(u.name)[0] == "stderr"]
        limits = {p.name: (p.lower, p.upper) for p in self.space.parameters if p.name in free}

        def times(c: float) -> tuple[float, dict[str, float]]:
            scaled = params | {n: float(np.clip(c * params[n], *limits[n])) for n in free}
            return float(np.nan_to_num(self.densities(scaled).sum(), nan=-np.inf)), scaled

        given, doubled = times(1), times(2)
        n = np.isfinite(self.sample.rows[self.specification.presample :]).sum()
        q = (doubled[0] - given[0] + int(n) * math.log(2)) * 8 / 3
        return (
            max(given, times(math.sqrt(q / n)), key=lambda t: t[0]) if 0 < q < math.inf else given
        )

    def _likely_start(self, rng: np.random.Generator) -> dict[str, float]:
        """Take the best of a few draws: from a very poor one, a climb runs into the edges."""
        drawn = [self._scaled(self._solvable_draw(rng)) for _ in range(_CANDIDATES)]
        return max(drawn, key=lambda pair: pair[0])[1]


def _space(specification: Specification) -> Space:
    return Space(tuple(u.parameter(specification.prior_tail) for u in specification.unknowns))


def _prior(specification: Specification) -> dict[str, Any]:
    texts = [u.prior if u.has_density and u.prior else "flat" for u in specification.unknowns]
    rows = np.array([parse_prior(text, "a parameter")[1] for text in texts], float)
    prior = Prior(*rows.reshape(-1, len(Prior._fields)).T)
    return {"prior": prior, "prior_constant": np.float64(sum(map(log_constant, texts)))}


def declared_by(model: Model, settings: Mapping[str, float]) -> Declared:
    """Give what a Dynare file says about estimation, with some parameters set anew."""
    if isinstance(model.script, FileScript):
        return model.script.declared(_parameters(settings))
    return Declared()


def _parameters(values: Mapping[str, float]) -> dict[str, float]:
    return {name: value for name, value in values.items() if split_name(name)[0] == "parameter"}


def with_starts(
    model: Model, specification: Specification, central: Collection[str]
) -> Specification:
    """Fill in the missing starts from the calibration, or for `central` ones from the prior."""
    variables = model.system.variables[: model.system.declared]
    for name in set(specification.observed) - set(variables):
        raise unknown_name("variable to observe", name, variables)
    unknowns, tail = {u.name: u for u in specification.unknowns}, specification.prior_tail

    def fill(name: str, calibrated: float | None) -> None:
        if calibrated is None or (name in central and unknowns[name].has_density):
            calibrated = math.nan
        unknowns[name] = started(unknowns[name], calibrated, tail)

    for name in _parameters(specification.start):
        if name in model.script.computed:
            raise InputError(
                f"{name} cannot be estimated: steady_state_model sets its value. "
                "Estimate what it is computed from."
            )
        if name not in model.system.parameters:
            raise unknown_name("parameter", name, model.system.parameters)
        fill(name, model.parameters[model.key(name)].default)
    start = _parameters({name: unknown.start for name, unknown in unknowns.items()})
    linear = linearize(model, _parameters(specification.settings), start)
    cov = _calibrated(declared_by(model, specification.settings), linear, specification.observed)
    for name in [name for name in unknowns if name not in start]:
        kind, pair = _checked_pair(name, linear, list(cov))
        sizes = [math.sqrt(cov.at[part, part]) for part in pair]
        fill(name, sizes[0] if kind == "stderr" else cov.at[pair] / (math.prod(sizes) or math.inf))
    return dataclasses.replace(specification, unknowns=tuple(unknowns.values()))


def _checked_pair(name: str, linear: Linear, known: list[str]) -> tuple[str, tuple[str, ...]]:
    kind, pair = split_name(name)
    for part in set(pair) - set(known):
        raise unknown_name(f"shock or observed variable in '{name}',", part, known)
    if kind == "corr" and (pair[0] == pair[1] or len({p in linear.shocks for p in pair}) > 1):
        raise InputError(f"'{name}' must name two shocks, or two observed variables.")
    return kind, pair


def pose(model: Model, specification: Specification, data: pd.DataFrame) -> Posed:
    """Build the likelihood. `data` has the sample's rows, in the model's units."""
    start, declared = _parameters(specification.start), declared_by(model, specification.settings)
    linear = linearize(model, _parameters(specification.settings), start)
    states = len(linear.lagged) + len(linear.shocks)
    if states > MOST_STATES or len(data) * states**2 > LARGEST_HISTORY:
        raise InputError(
            f"The model has {states:,} lagged variables and shocks, over {len(data):,} periods. "
            f"The limits are {MOST_STATES}, and for so many {LARGEST_HISTORY // states**2:,} "
            "periods. Estimate a smaller model, or use a shorter sample."
        )
    observed = tuple(linear.variables.index(name) for name in specification.observed)
    rows, wide = data.to_numpy(float), specification.initial == WIDE
    times, means = (
        specification.first_obs + np.arange(len(rows), dtype=float),
        np.full(len(linear.variables), np.nan),
    )
    if specification.prefilter:
        times, means[list(observed)] = times - times.mean(), np.nanmean(rows, axis=0)
    names = tuple(specification.start)
    likelihood = Likelihood(
        identity=_identity(model, specification, (np.isnan(rows), means)),
        linear=linear,
        names=names,
        selection=Selection(observed, tuple(map(int, linear.lagged)), wide),
        values=Slots(
            np.asarray(linear.values, float),
            np.array([names.index(p) if p in start else -1 for p in linear.parameters], int),
        ),
        **_covariances(declared, linear, specification),
        means=means,
        trends={
            linear.variables.index(name): trend
            for name, trend in declared.trends.items()
            if name in specification.observed
        },
        presample=specification.presample,
        span=complete_span(rows[wide:], max(specification.presample - wide, 0)),
    )
    sample = Sample(rows, times, **_prior(specification))
    return Posed(specification, data, likelihood, sample, _space(specification))


def _identity(model: Model, specification: Specification, of_data: Any) -> object:
    """Digest all that the likelihood's code holds as constants. A Python model has no digest."""
    if not isinstance(script := model.script, FileScript):
        return object()
    # The priors and the bounds are arguments of that code.
    held = dataclasses.replace(specification, unknowns=()), specification.start
    digest = fingerprint(pose, (script.source, repr((script.command, held)), of_data))
    return digest.hex() if digest else object()


def _calibrated(declared: Declared, linear: Linear, observed: tuple[str, ...]) -> pd.DataFrame:
    """Give the model's own covariance of its shocks, and of the errors in `observed`."""
    names, shocks = [*linear.shocks, *observed], len(linear.shocks)
    cov = np.zeros((len(names), len(names)))
    cov[:shocks, :shocks] = linear.covariance
    for pair, value in declared.measurement_covariance.items():
        if set(pair) <= set(observed):
            first, second = map(names.index, pair)
            cov[first, second] = cov[second, first] = value
    return pd.DataFrame(cov, names, names)


def _covariances(
    declared: Declared, linear: Linear, specification: Specification
) -> dict[str, Any]:
    """As in Dynare, a new standard deviation keeps a given correlation, or a given covariance."""
    table = _calibrated(declared, linear, specification.observed)
    names, cov, unknowns = list(table.index), table.to_numpy(), list(specification.start)
    sd = np.sqrt(np.diag(cov))
    scale = np.outer(sd, sd)
    deviations = Slots(sd, np.full(sd.shape, -1))
    correlations = Slots(
        np.divide(cov, scale, out=np.eye(len(sd)), where=scale > 0), np.full(cov.shape, -1)
    )
    held = np.full(cov.shape, np.nan)

    def places(pair: Any) -> tuple[list[int], list[int]]:
        found = [names.index(name) for name in pair] if set(pair) <= set(names) else []
        return found, found[::-1]

    for pair, value in declared.correlations.items():
        correlations.known[places(pair)] = value
    for pair in declared.fixed_covariances:
        held[places(pair)] = cov[places(pair)]
    for shock, size in (linear.model.deviations or {}).items():
        if size in unknowns:  # A Python model may name a parameter as a shock's size.
            deviations.unknown[names.index(shock)] = unknowns.index(size)
    for name, value in (specification.settings | specification.start).items():
        if split_name(name)[0] == "parameter":
            continue
        kind, named = _checked_pair(name, linear, names)
        slots = deviations if kind == "stderr" else correlations
        at = places(named)[0] if kind == "stderr" else places(named)
        slots.known[at] = value
        slots.unknown[at] = unknowns.index(name) if name in unknowns else -1
        if kind == "corr":
            held[at] = np.nan
    return {"deviations": deviations, "correlations": correlations, "covariances": held}


def check_start(posed: Posed) -> float:
    """Give the log-likelihood at the starting values, or say why there is none."""
    linear, specification = posed.likelihood.linear, posed.specification
    change = f"Change the starting values, in the file or with {option('start')}."
    if linear.determinacy.verdict != "unique":
        raise InputError(
            f"At its starting values the model has no likelihood. {linear.determinacy.sentence()} "
            + change
        )
    solved = posed.solve(specification.start)
    if not solved.valid:
        raise InputError(
            "At the starting values, the correlations are impossible: some combination of the "
            f"shocks or measurement errors would have a negative variance. {change}"
        )
    if specification.initial == STATIONARY:
        _require_stationary(posed, solved)
    _require_enough_shocks(posed, solved)
    loglik = float(posed.densities(specification.start).sum())
    if not math.isfinite(loglik):
        raise InputError(
            "At the starting values, the model predicts a combination of the observed series "
            f"without error, so the data have no density. Add a measurement error. {change}"
        )
    return loglik


def _require_stationary(posed: Posed, solved: Solved) -> None:
    linear, lagged = posed.likelihood.linear, list(posed.likelihood.selection.lagged)
    roots, directions = np.linalg.eig(solved.loading[lagged, : len(lagged)])
    if (unit := np.abs(roots) > _UNIT_ROOT).any():
        reach = np.abs(solved.loading[: len(linear.variables), : len(lagged)] @ directions[:, unit])
        wandering = np.array(linear.variables)[reach.max(axis=1) > 1e-8 * reach.max()]
        raise InputError(
            f"The model is not stationary: at the starting values it has a unit root in "
            f"{', '.join(wandering[:8])}{', ...' * (len(wandering) > 8)}. Write the model in "
            "growth rates or detrended variables, and observe those. Or start the filter from a "
            f"wide distribution, with {option('initial', WIDE)} (Dynare's lik_init=2) and a few "
            f"periods of {option('presample')}. lastro has no diffuse filter."
        )


def _require_enough_shocks(posed: Posed, solved: Solved) -> None:
    """Check that the series seen together have a spectral density of full rank."""
    seen = ~np.isnan(posed.sample.rows)
    together = seen[seen.sum(axis=1).argmax()]
    names = np.array(posed.specification.observed)[together]
    observed, lagged, _ = posed.likelihood.selection
    moves, design = solved.loading[list(lagged)], solved.loading[list(observed)][together]
    carried, noise = len(lagged), solved.noise_cov[together][:, together]
    shocks, errors = (int((np.diag(cov) > 0).sum()) for cov in (solved.shock_cov, noise))

    def cure(name: str) -> str:
        return (
            "Observe fewer series, add a shock, or add a measurement error by estimating "
            f"'stderr {name}'."
        )

    if shocks + errors < len(names):
        raise InputError(
            f"There are too few shocks: {len(names)} series are observed, but only {shocks} "
            f"shock(s) and {errors} measurement error(s) have a variance above zero, so the data "
            f"have no density (stochastic singularity). {cure(names[np.diag(noise).argmin()])}"
        )
    # Any frequency will do but a few special ones, such as zero for a growth rate.
    lags = np.linalg.solve(np.exp(1j) * np.eye(carried) - moves[:, :carried], moves[:, carried:])
    gain = design[:, :carried] @ lags + design[:, carried:]
    spectrum = gain @ solved.shock_cov @ gain.conj().T + noise
    size = np.sqrt(np.abs(np.diag(spectrum)))
    size = np.where(size > 1e-13 * size.max(), size, np.inf)
    roots, directions = np.linalg.eigh(spectrum / np.outer(size, size))
    if roots[0] < 1e-13:
        tied = names[np.abs(directions[:, 0]) > 1e-4]
        what = (
            f"ties {', '.join(tied)} together exactly"
            if tied[1:].size
            else f"holds {tied[0]} constant"
        )
        raise InputError(
            f"There are too few shocks for these series: at the starting values the model {what}, "
            f"so the data have no density (stochastic singularity). {cure(tied[0])}"
        )
