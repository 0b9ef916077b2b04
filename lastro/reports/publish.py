"""Write a result as one self-contained page, with its figures, tables and JSON beside it."""

import base64
import io
import os
from pathlib import Path

import jinja2
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from estimation.errors import InputError
from estimation.results.records import Result
from lastro._registry import page_builder
from lastro.reports.folder import replace_contents
from lastro.reports.page import Chart, Page, Table
from lastro.reports.style import house_style
from lastro.reports.table_formats import cells, to_csv, to_latex

_DOTS_PER_INCH = 160


def _page(result: Result) -> Page:
    if not isinstance(result, Result):
        raise InputError(f"Expected a lastro result, not a {type(result).__name__}.")
    page: Page = page_builder(result.result_type)(result)
    return page


def figures(result: Result) -> dict[str, Figure]:
    """Draw the figures of a result's report, to show, change or save them yourself.

    Parameters
    ----------
    result
        Any result: a fit, a forecast, a solution.

    Returns
    -------
    dict
        Matplotlib figures, by the names that they have in a report's folder.

    Examples
    --------
    >>> list(lastro.figures(lastro.solve("fiscal", "consolidate_tau_l")))
    ['budget', 'economy']
    """
    with house_style():
        return {chart.name: chart.figure for chart in _page(result).charts}


def _image_files(chart: Chart) -> dict[str, bytes]:
    """Lay a figure out once, and draw it once for each format."""
    figure, png, pdf = chart.figure, io.BytesIO(), io.BytesIO()
    canvas = FigureCanvasAgg(figure)
    figure.set_dpi(_DOTS_PER_INCH)
    canvas.print_png(png, pil_kwargs={"compress_level": 3})
    figure.set_layout_engine(None)  # With any engine, even "none", saving draws twice.
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    stem = f"figures/{chart.name}"
    return {f"{stem}.png": png.getvalue(), f"{stem}.pdf": pdf.getvalue()}


def _html(page: Page, result: Result, files: dict[str, bytes]) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["chart"] = lambda item: isinstance(item, Chart)
    environment.tests["table"] = lambda item: isinstance(item, Table)
    text = environment.get_template("report.html.jinja").render(
        page=page,
        warnings=[*result.warnings, *page.more_warnings],
        provenance=result.provenance,
        cells=cells,
        png=lambda chart: base64.b64encode(files[f"figures/{chart.name}.png"]).decode(),
    )
    return text.encode(errors="replace")


def write_report(result: Result, folder: str | os.PathLike[str]) -> Path:
    """Write ``report.html``, ``result.json``, ``figures/`` and ``tables/`` into `folder`.

    Parameters
    ----------
    result
        Any result: a fit, a forecast, a solution.
    folder
        An earlier result there is replaced whole or not at all, and other files are left alone.

    Returns
    -------
    Path
        The page, which opens in a browser with no other file.

    Examples
    --------
    >>> lastro.write_report(lastro.solve("fiscal", "consolidate_tau_l"), "labour").name
    'report.html'
    """
    with house_style():
        page = _page(result)
        files = {name: image for c in page.charts for name, image in _image_files(c).items()}
    frames = {table.name: table.frame for table in page.tables} | result.tables()
    files |= {f"tables/{name}.csv": to_csv(frame) for name, frame in frames.items()}
    files |= {f"tables/{table.name}.tex": to_latex(table.frame) for table in page.tables}
    files |= {name: make() for name, make in page.files.items()}
    files["report.html"] = _html(page, result, files)
    files["result.json"] = result.to_json().encode()
    replace_contents(Path(folder), files)
    return Path(folder) / "report.html"
