"""What the words over a series say about its numbers, in the languages of the main offices."""

import re
from collections.abc import Iterable

from lastro.data.cells.words import fold, plain_words


def _any_of(*phrases: str) -> re.Pattern[str]:
    """Compile alternatives that match folded words, and may be written with their accents."""
    return re.compile(fold("|".join(phrases)))


_CHANGE = (
    r"(?:var|variacion|variacao|variation|variazione|change|inflation|inflacion|inflacao|rate"
    r"|tasa|taxa|taux|glissement|evolution|%)"
)
_BEFORE = r"(?:previous|prior|preceding|last)"
_MONTH_BEFORE = _any_of(
    rf"\b{_BEFORE} (month|period)\b|\b(month|period) (before|earlier)\b",
    r"\b(mes|periodo) (inmediat\w+ |imediatamente )?anterior|\b(mois|mese) precedente?\b",
    r"vormonat|\bvorige maand|\bonceki aya?\b|\bföregående månad|\belőző hó|\bluna (anterio|prece)",
    r"\bpoprzedni\w* (miesiac|okres)|\b(miesiac|okres)\w* poprzedni\w*\b(?! rok)",
    r"\bpředchozí\w* (měsíc|období)|\b(предыдущ|попередн|предходн)\w+ (месяц|місяц|месец|период)",
    r"上月|前月|전월",
)
_YEAR_BEFORE = _any_of(
    rf"\b{_BEFORE} year|\byear (ago|earlier|before)\b|\b(same|corresponding) (month|period)",
    r"\b(ano anterior|(mismo|mesmo|igual) mes|annee precedente|anno precedente)\b",
    r"vorjahr|\bjaar eerder|\bonceki yil|\bföregående år|\belőző év|\banul\w* (anterior|precedent)",
    r"\bpoprzedniego roku|\broku poprzedniego|\banalogiczn|\b(předchozího|minulého) roku",
    r"\b(предыдущ|прошл|попередн|предходн)\w+ (год|рок)|上年|去年|前年|전년",
)
_DECEMBER = _any_of(r"\b(de[cz]emb|diciemb|dicemb|aralik|grud|prosin|декабр|груд)|12 ?月|년말")
_MONTHLY = _any_of(
    _MONTH_BEFORE.pattern,
    r"\b(mom|m m|a m|no mes|month (on|over|to) month|1 month|sur un mois|м м)\b",
    rf"\bmonthly (% |percent |percentage )?{_CHANGE}|{_CHANGE} (% )?mens(ual|al|uel|uelle|ile)\b",
    r"\b(congiuntural|maandmutatie|meziměsíční|aylik (% )?(degisim|enflasyon)|monatliche verand)",
    r"环比|\b(rch m|pc pp pt|pop pch|\w+m657n)\b",
)
# These say year-on-year whatever else the label says.
_SAME_MONTH = _any_of(r"yoy|year on year|same (month|period)|anuali|annuali")
_YEAR_ON_YEAR = _any_of(
    _YEAR_BEFORE.pattern,
    r"\b(yoy|y y|y o y|year (on|over|to) year|interanual|homologa|sur un an|r r|г г)\b",
    r"\b(12|twelve|doce|doze|douze|on iki) ?(m|months?|meses|mois|mesi|monate?|aylik|месяцев)\b",
    rf"\bannual (% |percent |percentage |cpi )?{_CHANGE}|{_CHANGE} (% )?ann?u(al|el|elle|a)\b",
    r"^(% )?(an?nual|yillik)( %)?$|\b(v|var|variacion|%) (% )?i a\b|\ba a %",
    r"\b(tendenzial|jaarmutatie|meziroční|jahres(rate|teuerung|inflation|verand)|jährliche)",
    r"\b(yillik (% )?(degisim|enflasyon)|годов\w+ инфляц|årsförändring|tolvmånad)|同比",
    # The codes of FRED, the ECB, Eurostat, the IMF and the OECD.
    r"\b(pc1|agrwth|anr|avr|rch a|rch mv12mavr|pc cp a pt|\w+m659n|gy)\b",
)
_NOT_MONTHLY = {
    "year-on-year changes": _YEAR_ON_YEAR,
    "annualised rates": _any_of(r"\b(annuali[sz]ed|anualizad[ao])\b|% (a a|p a|ao ano)\b"),
    "changes over several months": _any_of(
        r"\b(ytd|year to date|cumulative|acum|acumulad[ao]s?|no ano|[2-9] (months|meses)",
        r"qoq|q q|quarter (on|over) quarter|с начала года)\b|累计",
    ),
}
_KINDS = (
    ("log", _any_of(r"\b(d?log|d?ln|logs|logarithm\w*|l(n|og)?(cpi|ipc))\b")),
    ("gross", _any_of(r"\b(gross|bruta|factor|fator)\b")),
    (
        "percent",
        _any_of(
            r"%|\b(percent|percentage|per cent|pct|pch|por ?c[i]?ento|porcentual|prozent|yuzde)\b"
        ),
    ),
    (
        "rate",
        _any_of(
            r"\b(var|variacion|variacao|variation|variazione|changes?|mom|rate|tasa|taxa|taux",
            r"veränderung|degisim|degisimi)\b",
        ),
    ),
    ("index", _any_of(r"= 100\b|\b(\w*index|indices?|ix|inx|level|nivel|endeksi?|индекс)\b|指数")),
    ("rate", _any_of(r"\b(inflation|inflacion|inflacao|inflazione|infl|enflasyon|инфляция)\b")),
)
_IS_100 = re.compile(r"= 100\b|\b100 =|\b(as|is|equals?|igual a) 100\b")
_FIXED_BASE = re.compile(r"\d\d \D{0,20}= 100|\d{4}\D{0,3} = 100|100 = \D{0,20}\d{4}|base \D*\d{4}")
_SOME_BASE = _any_of(r"\b(base|basis|reference|average|eu|us)\b|^\W*(\w+ )?= 100")


def _words(text: str) -> str:
    return plain_words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[YM]o[YM])", " ", text))


def not_monthly(text: str) -> str | None:
    """Say what a label calls its numbers, if that is other than a change over one month."""
    words = _words(text)
    if _YEAR_BEFORE.search(words) and _DECEMBER.search(words) and not _MONTHLY.search(words):
        return "changes since December of the year before"
    found = next((what for what, pattern in _NOT_MONTHLY.items() if pattern.search(words)), None)
    # A title may list several measures, the monthly change among them.
    return None if _MONTHLY.search(words) and not _SAME_MONTH.search(words) else found


def says_monthly(text: str) -> bool:
    """Tell whether a label speaks of the change over one month."""
    return bool(_MONTHLY.search(plain_words(text)))


def says_basis_points(text: str) -> bool:
    """Tell whether a label counts in hundredths of a percent."""
    return bool(re.search(r"\b(bps|basis points|puntos basicos|pontos base)\b", plain_words(text)))


def bases(text: str) -> set[str]:
    """Give what a label sets its numbers against: the "month" or "year" before, or a "fixed" date.

    A base that is set to 100 in words that are not known is "unknown".
    """
    words = _words(text)
    patterns = {"month": _MONTH_BEFORE, "year": _YEAR_BEFORE, "fixed": _FIXED_BASE}
    found = {base for base, pattern in patterns.items() if pattern.search(words)}
    if _IS_100.search(words):
        if not found - {"fixed"}:  # As in "m/m = 100".
            found |= {"month"} if _MONTHLY.search(words) else set()
            found |= {"year"} if _YEAR_ON_YEAR.search(words) else set()
        if not found and not _SOME_BASE.search(words):
            return {"unknown"}
    return found


def sets_100(text: str) -> bool:
    """Tell whether a label says outright that something equals 100."""
    return bool(_IS_100.search(plain_words(text)))


def labelled_kind(texts: Iterable[str]) -> str | None:
    """Give the kind that the first telling text names; "rate" is any kind but an index."""
    for words in map(plain_words, texts):
        for kind, pattern in _KINDS:
            if pattern.search(words):
                return kind
    return None
