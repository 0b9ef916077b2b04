"""What the words over a series say about its numbers, in English, Spanish or Portuguese."""

import re
from collections.abc import Iterable

from lastro.data.cells.words import plain_words

_CHANGE = r"(?:var|variacion|variacao|change|inflation|inflacion|inflacao|rate|tasa|taxa|%)"
_MONTHLY = re.compile(
    rf"\b(mom|m m|a m|no mes|month (on|over|to) month|(previous|prior) (month|period)|mes anterior"
    rf"|monthly (% |percent |percentage )?{_CHANGE}|1 month)\b|{_CHANGE} (% )?(mensual|mensal)\b"
)
_YEAR_ON_YEAR = re.compile(
    r"\b(yoy|y y|y o y|pc1|agrwth|year (on|over|to) year|interanual|year (ago|earlier)"
    r"|(12|twelve|doce|doze) ?(m|months?|meses)|(previous|last|prior) year|ano anterior)\b"
    rf"|\bannual (% |percent |percentage |cpi )?{_CHANGE}|{_CHANGE} (% )?(annual|anual)\b"
    r"|^(% )?an?nual( %)?$|\b(v|var|variacion|%) (% )?i a\b|\ba a %"
)
_NOT_MONTHLY = {
    "year-on-year changes": _YEAR_ON_YEAR,
    "annualised rates": re.compile(r"\b(annuali[sz]ed|anualizad[ao])\b|% (a a|p a|ao ano)\b"),
    "changes over several months": re.compile(
        r"\b(ytd|year to date|cumulative|acum|acumulad[ao]s?|no ano|[2-9] (months|meses)"
        r"|qoq|q q|quarter (on|over) quarter)\b"
    ),
}
_KINDS = (
    ("log", re.compile(r"\b(d?log|d?ln|logs|logarithm\w*|l(n|og)?(cpi|ipc))\b")),
    ("gross", re.compile(r"\b(gross|bruta|factor|fator)\b")),
    (
        "percent",
        re.compile(r"%|\b(percent|percentage|per cent|pct|pch|por ?c[i]?ento|porcentual)\b"),
    ),
    ("rate", re.compile(r"\b(var|variacion|variacao|changes?|mom|rate|tasa|taxa)\b")),
    ("index", re.compile(r"= 100\b|\b(index|indices?|ix|level|nivel)\b")),
    ("rate", re.compile(r"\b(inflation|inflacion|inflacao|infl)\b")),
)


def not_monthly(text: str) -> str | None:
    """Say what a label calls its numbers, if that is other than a change over one month."""
    words = plain_words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[YM]o[YM])", " ", text))
    found = next((what for what, pattern in _NOT_MONTHLY.items() if pattern.search(words)), None)
    # A title may list several measures, the monthly change among them.
    explicit = re.search(r"yoy|year on year|same (month|period)|anuali|annuali", words)
    return None if _MONTHLY.search(words) and not explicit else found


def says_monthly(text: str) -> bool:
    """Tell whether a label speaks of the change over one month."""
    return bool(_MONTHLY.search(plain_words(text)))


def says_basis_points(text: str) -> bool:
    """Tell whether a label counts in hundredths of a percent."""
    return bool(re.search(r"\b(bps|basis points|puntos basicos|pontos base)\b", plain_words(text)))


def says_chained(text: str) -> bool:
    """Tell whether a label sets the month before, and no fixed date, to 100."""
    return bool(re.search(r"(previous (month|period)|mes anterior) = 100", plain_words(text)))


def labelled_kind(texts: Iterable[str]) -> str | None:
    """Give the kind that the first telling text names; "rate" is any kind but an index."""
    for words in map(plain_words, texts):
        for kind, pattern in _KINDS:
            if pattern.search(words):
                return kind
    return None
