"""``lastro dge``: first-order solutions of your own model, in Python or in a Dynare file."""

from lastro.cli.options import command_group

app = command_group(
    "Check, shock and estimate your own model, from a Dynare or Python file.\n\n"
    "Example: lastro dge irf model.mod --out responses"
)
