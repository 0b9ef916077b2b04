"""The services: what to ask each, and how to read its answer."""

import csv
import io
import json
import os
from collections.abc import Callable
from typing import Any, NamedTuple

from estimation.errors import InputError
from lastro.data.cells.countries import Country
from lastro.data.cells.numerals import Cell

Rows = list[tuple[str, Cell | None]]  # Dates and values, as the service wrote them.


def _sdmx_csv(text: str) -> Rows:
    rows = csv.DictReader(io.StringIO(text, newline=""), strict=True)
    if not {"TIME_PERIOD", "OBS_VALUE"} <= set(rows.fieldnames or ()):
        raise ValueError("no TIME_PERIOD and OBS_VALUE columns")
    return [(row["TIME_PERIOD"], row["OBS_VALUE"]) for row in rows if row["TIME_PERIOD"]]


def _json(text: str) -> Any:
    """Read the JSON that opens a reply. Peru's server may print a notice of its own after it."""
    return json.JSONDecoder().raw_decode(text.lstrip())[0]


def _sgs_json(text: str) -> Rows:
    return [(row["data"], row["valor"]) for row in _json(text)]


def _ipeadata_json(text: str) -> Rows:
    return [(row["VALDATA"][:7], row["VALVALOR"]) for row in _json(text)["value"]]


def _bcrp_json(text: str) -> Rows:
    return [(row["name"], row["values"][0]) for row in _json(text)["periods"]]


class Service(NamedTuple):
    """A source of monthly prices. `only` is the ISO code of its one country, if it has but one."""

    publisher: str
    base: str
    path: str
    accept: str
    kind: str
    parse: Callable[[str], Rows]
    only: str | None = None


SERVICES = {
    "bis": Service(
        "the Bank for International Settlements (long consumer price series)",
        "https://stats.bis.org",
        "/api/v2/data/dataflow/BIS/WS_LONG_CPI/1.0/M.{iso2}.628?format=csv",
        "*/*",
        "index",
        _sdmx_csv,
    ),
    "imf": Service(
        "the International Monetary Fund (consumer price index, all items)",
        "https://api.imf.org",
        "/external/sdmx/2.1/data/IMF.STA,CPI/{iso3}.CPI._T.IX.M",
        "application/vnd.sdmx.data+csv;version=1.0.0",
        "index",
        _sdmx_csv,
    ),
    "bcb": Service(
        "the Banco Central do Brasil (IBGE's IPCA, series 433)",
        "https://api.bcb.gov.br",
        "/dados/serie/bcdata.sgs.433/dados?formato=json",
        "application/json",
        "percent",
        _sgs_json,
        only="BR",
    ),
    "ipeadata": Service(
        "IPEADATA (IBGE's IPCA, series PRECOS12_IPCAG12)",
        "https://www.ipeadata.gov.br",
        "/api/odata4/ValoresSerie(SERCODIGO='PRECOS12_IPCAG12')",
        "application/json",
        "percent",
        _ipeadata_json,
        only="BR",
    ),
    "bcrp": Service(
        "the Banco Central de Reserva del Perú (Lima prices, series PN01271PM)",
        "https://estadisticas.bcrp.gob.pe",
        "/estadisticas/series/api/PN01271PM/json/1950-1/{year}-12",
        "*/*",
        "percent",
        _bcrp_json,
        only="PE",
    ),
}

_NATIONAL = {"BR": "ipeadata", "PE": "bcrp"}
_IN_BIS = (
    "AR AT AU BE BG BR CA CH CL CN CO CZ DE DK EE ES FI FR GB GR HR HU ID IE IL IN IS IT JP KR LT "
    "LV MX MY NL NO NZ PE PH PL PT RO RS RU SA SE SG SI SK TH TR US ZA"
)
# The first and last year of a country's great inflations.
GREAT_INFLATIONS = {
    "AR": (1975, 1991),
    "BO": (1982, 1986),
    "BR": (1986, 1994),
    "CL": (1972, 1976),
    "PE": (1988, 1991),
}


def default_source(country: Country) -> str:
    """Name the service that reaches furthest back for a country."""
    if country.iso2 in _NATIONAL:
        return _NATIONAL[country.iso2]
    return "bis" if country.iso2 in _IN_BIS.split() or not country.iso3 else "imf"


def sources_for(country: Country) -> list[str]:
    """Name the services that can be asked about a country, those that reach furthest first."""
    codes = {"bis": country.iso2, "imf": country.iso3}
    names = [name for name, s in SERVICES.items() if codes.get(name, s.only == country.iso2)]
    return sorted(names, key=lambda name: (name != default_source(country), name in codes))


def base_address(source: str) -> str:
    """Give a service's address, which ``LASTRO_<SOURCE>_URL`` may replace with a mirror's."""
    variable = f"LASTRO_{source.upper()}_URL"
    base = os.environ.get(variable) or SERVICES[source].base
    if not base.startswith(("http://", "https://")):
        raise InputError(f"{variable} must start with http:// or https://.")
    return base.rstrip("/")
