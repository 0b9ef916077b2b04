"""``lastro dge``: first-order solutions of your own model, in Python or in a Dynare file."""

from typing import Annotated

import typer

import lastro
from lastro.cli.options import command, command_group
from lastro.cli.output import Output
from lastro.cli.solve_options import ModelChoice

app = command_group(
    "Check, shock and estimate your own model, from a Dynare or Python file.\n\n"
    "Example: lastro dge irf model.mod --out responses"
)


@command(app)
def check(choice: ModelChoice, output: Output) -> None:
    """Find the steady state and the roots, and say whether there is one stable solution.

    \b
    Example:
      lastro dge check model.mod --set phi_pi=0.9
    """
    output.show(lastro.dge.check(choice.open(), parameters=choice.settings()))


@command(app)
def irf(
    choice: ModelChoice,
    output: Output,
    horizon: Annotated[
        int | None, typer.Option(metavar="H", help="Periods.  [default: the file's, or 40]")
    ] = None,
    variables: Annotated[
        str, typer.Option(metavar="A,B", help="Those to print and draw.", show_default=False)
    ] = "",
) -> None:
    """Give impulse responses, moments and variance shares, to first order.

    --set stderr.NAME=0.01 changes a shock's standard deviation.

    \b
    Example:
      lastro dge irf model.mod --horizon 20 --variables y,pi --out responses
    """
    names = variables.replace(",", " ").split()
    model, settings = choice.open(), choice.settings()
    output.show(lastro.dge.irf(model, horizon=horizon, variables=names, parameters=settings))
