"""Options that several ``lastro hyperinflation`` commands share.

Each field is named as the Python functions name it.
"""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

from estimation.options import SearchOptions
from lastro.cli.options import Optimizer, Seed, parse_assignments

States = Annotated[str, typer.Option(metavar="MxV", help="Mean states x volatility states.")]
Model = Annotated[
    str,
    typer.Option(
        "--model", metavar="paper|drift", help="A deficit with a few levels, or one that drifts."
    ),
]
Starts = Annotated[int, typer.Option(help="Dispersed starts.")]
Perturbed = Annotated[int, typer.Option(help="Perturbations of the best start.")]
ExtraStarts = Annotated[int, typer.Option(help="Most starts to add while the best is unconfirmed.")]
EpisodeThreshold = Annotated[
    float, typer.Option(help="Percent a month from which inflation is an episode.")
]
Edge = Annotated[
    float | None,
    typer.Option(help="Blur of the density's lower edge; 0 is the paper's.  [default: 0.001]"),
]
Fixed = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Fix a parameter (lam=0.7, 'deficit[0]=0.01'), or set theta, delta, floor_sigma_d "
        "or floor_sigma_pi. May repeat.",
    ),
]
_LEARNING = "The learning rule: constant, weighted or by-state."
_RESET = "Whether a cosmetic reform also resets beliefs."


@dataclasses.dataclass(frozen=True, kw_only=True)
class Estimated:
    """The model to estimate."""

    states: States = "2x2"
    reset_beliefs: Annotated[bool, typer.Option(help=_RESET)] = False
    learning: Annotated[str, typer.Option(metavar="RULE", help=_LEARNING)] = "constant"
    edge: Edge = None
    fixed: Fixed = None

    def keywords(self) -> dict[str, Any]:
        """Give the options as the Python functions take them."""
        return vars(self) | {"fixed": parse_assignments(self.fixed)}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Search:
    """How hard to look for the maximum."""

    starts: Starts = SearchOptions.starts
    perturbed: Perturbed = SearchOptions.perturbed
    extra_starts: ExtraStarts = SearchOptions.extra_starts
    optimizer: Optimizer = SearchOptions.optimizer


@dataclasses.dataclass(frozen=True, kw_only=True)
class Parameters:
    """Parameters that are taken as given."""

    params: Annotated[
        str,
        typer.Option(
            "--params",
            metavar="PARAMS",
            help="A result.json or its folder, a JSON file or object, or published:NAME "
            "(argentina, bolivia, brazil, chile, peru, economy1, economy2).",
        ),
    ]
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Change a parameter, theta or delta. May repeat."
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Give the options as the Python functions take them."""
        return vars(self) | {"overrides": parse_assignments(self.overrides)}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Given(Parameters):
    """Parameters, and changes to the settings that come with them."""

    model: Annotated[
        str | None, typer.Option(metavar="paper|drift", help="The model. Default: that of PARAMS.")
    ] = None
    reset_beliefs: Annotated[bool | None, typer.Option(help=f"{_RESET} Default: as PARAMS.")] = None
    learning: Annotated[
        str | None, typer.Option(metavar="RULE", help=f"{_LEARNING} Default: as PARAMS.")
    ] = None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Reading:
    """How the history is read."""

    episode_threshold: EpisodeThreshold = 15.0
    seigniorage: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Years and seigniorage, to rescale the model's to."),
    ] = None
    seed: Seed = 0
