"""Countries by ISO code and by English, Spanish or Portuguese name."""

import re
from typing import NamedTuple

from lastro.data.cells.words import fold

_TABLE = """
AO AGO Angola; AR ARG Argentina; AU AUS Australia; AT AUT Austria; BY BLR Belarus;
BE BEL Belgium/Bélgica; BO BOL Bolivia; BR BRA Brazil/Brasil; BG BGR Bulgaria; CA CAN Canada;
CL CHL Chile; CN CHN China; CO COL Colombia; CR CRI Costa Rica; HR HRV Croatia/Croacia;
CZ CZE Czechia/Czech Republic; DK DNK Denmark/Dinamarca;
DO DOM Dominican Republic/República Dominicana; EC ECU Ecuador/Equador; EG EGY Egypt/Egipto/Egito;
SV SLV El Salvador; EE EST Estonia; FI FIN Finland/Finlandia; FR FRA France/Francia/França;
DE DEU Germany/Alemania/Alemanha; GH GHA Ghana; GR GRC Greece/Grecia; GT GTM Guatemala;
HT HTI Haiti; HN HND Honduras; HU HUN Hungary/Hungría; IS ISL Iceland/Islandia; IN IND India;
ID IDN Indonesia; IR IRN Iran; IE IRL Ireland/Irlanda; IL ISR Israel; IT ITA Italy/Italia;
JM JAM Jamaica; JP JPN Japan/Japón/Japão; KR KOR Korea/South Korea/Corea/Coreia;
LV LVA Latvia; LB LBN Lebanon/Líbano; LT LTU Lithuania; MY MYS Malaysia; MX MEX Mexico;
NL NLD Netherlands/Países Bajos; NZ NZL New Zealand; NI NIC Nicaragua; NG NGA Nigeria;
NO NOR Norway/Noruega; PK PAK Pakistan; PA PAN Panama; PY PRY Paraguay/Paraguai; PE PER Peru;
PH PHL Philippines/Filipinas; PL POL Poland/Polonia; PT PRT Portugal; RO ROU Romania/Rumania;
RU RUS Russia/Russian Federation/Rusia; SA SAU Saudi Arabia; RS SRB Serbia; SG SGP Singapore;
SK SVK Slovakia/Slovak Republic; SI SVN Slovenia; ZA ZAF South Africa/Sudáfrica;
ES ESP Spain/España/Espanha; SD SDN Sudan; SR SUR Suriname; SE SWE Sweden/Suecia;
CH CHE Switzerland/Suiza/Suíça; TH THA Thailand; TR TUR Turkey/Türkiye/Turquía;
UA UKR Ukraine/Ucrania; GB GBR United Kingdom/Reino Unido/UK; US USA United States/Estados Unidos;
UY URY Uruguay/Uruguai; VE VEN Venezuela; ZM ZMB Zambia; ZW ZWE Zimbabwe
"""


class Country(NamedTuple):
    """A country's English name and ISO codes."""

    name: str
    iso2: str
    iso3: str


def _by_spelling() -> dict[str, Country]:
    known: dict[str, Country] = {}
    for entry in _TABLE.split(";"):
        iso2, iso3, names = entry.strip().split(" ", 2)
        country = Country(names.split("/")[0], iso2, iso3)
        known |= dict.fromkeys(map(fold, [iso2, iso3, *names.split("/")]), country)
    return known


_KNOWN = _by_spelling()
COUNTRY_NAMES = sorted({country.name for country in _KNOWN.values()})


def find_country(text: str) -> Country | None:
    """Look up a name or a code that a user typed."""
    return _KNOWN.get(fold(text.replace("_", " ").replace("-", " ")))


def label_pieces(label: str) -> list[str]:
    """Split a label such as "AR:Argentina" or "Bolivia, Plurinational State of"."""
    return [label, *(piece.strip() for piece in re.split(r"[:,(|]| - ", label))]


def country_in(label: str) -> Country | None:
    """Give the country that a label names. A code counts only in capitals."""
    for piece in label_pieces(label):
        if (len(piece) > 3 or piece.isupper()) and (country := _KNOWN.get(fold(piece))):
            return country
    return None
