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
# "Previous", "month" and "year", which each language puts in its own order.
_PREVIOUS = (
    r"(?:previous|prev|prior|preceding|last|anterio\w+|precedent\w*|vorige?|onceki|gecen|forrige"
    r"|föregående|edelli\w+|eelmi\w+|ankstesn\w+|iepriekšēj\w+|előző|poprzedn\w+|minul\w+"
    r"|předch[oá]\w+|prethodn\w+|prejšnj\w+|trước|sebelumnya|προηγούμεν\w+"
    r"|(?:предыдущ|попередн|пре[дт]ходн|прошл)\w+)"
)
_MONTH = (
    r"(?:month|period[oe]?|m[eo]i?s|mese|maand|aya?|mån[ae]d\w*|kuu\w*|mėn[eu]\w+|hó(?:nap\w*)?"
    r"|luna|miesiac\w*|okres\w*|mj?es[ei]a?c\w*|období|tháng|bulan|μήνα\w*|м[еі]с[яе]ц\w*"
    r"|период\w*)"
)
_YEAR = (
    r"(?:year|yr|an+o|annee|anul\w*|jaar|yil\w*|år|vuo[ds]\w+|aasta\w*|met[uaų]\w*|gad[as]|év"
    r"|roku?|ro[cč]\w+|godin\w+|let[oa]|năm|tahun|έτο\w+|год\w*|рок\w+|de[cz](?:ember)?)"
)
_MONTH_BEFORE = _any_of(
    rf"\b{_PREVIOUS} {_MONTH}\b",
    rf"\b{_MONTH} (inmediat\w+ |imediatamente )?{_PREVIOUS}\b(?! {_YEAR}\b)",
    r"\b(month|period) (before|earlier)\b|vormonat|\bt 1 = 100|上月|前月|전월",
)
_YEAR_BEFORE = _any_of(
    rf"\b{_PREVIOUS} {_YEAR}\b|\b{_YEAR} {_PREVIOUS}\b(?! {_MONTH}\b)",
    r"\byear (ago|earlier|before)\b",
    rf"\b(same|corresponding) (month|period)\b(?! (of |in )?(the )?{_PREVIOUS} month)",
    r"\b((mismo|mesmo|igual) mes|jaar eerder|året før|cùng kỳ|cppy|vjm|(ggü|gg|zum) vj)\b",
    r"vorjahr|\banalogiczn|\bt 12 = 100|上年|去年|前年|전년",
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
    r"\b(yoy|y y|y on? y|year (on|over|to) year|interanual|homologa|sur un an|r r|г г)\b",
    r"\b(year on|year ended|(over|through) the year|point to point|tahunan|год к году)\b",
    r"\b(12|twelve|doce|doze|douze|on iki) ?(m|mos?|mths?|months?|meses|mois|mesi|aylik)\b",
    r"\b12 (monat|mån[ae]d|maand|mies|месяц)|\b(årsendring|vuosimuutos|ετήσι|éves infl|rata anual)",
    r"\b(tüfe|üfe|enflasyon) yillik\b(?! ort)|\byillik (tüfe|üfe)\b",
    rf"\bannual (% |percent |percentage |cpi )?{_CHANGE}|{_CHANGE} (% )?ann?u(al|el|elle|a)\b",
    r"^(% )?(an?nual|yillik)( %)?$|\b(v|var|variacion|%) (% )?i a\b|\ba a %",
    r"\b(tendenzial|jaarmutatie|meziroční|jahres(rate|teuerung|inflation|verand)|jährliche)",
    r"\b(yillik (% )?(degisim|enflasyon)|годов\w+ инфляц|årsförändring|tolvmånad)|同比",
    # The codes of FRED, the ECB, Eurostat, the IMF and the OECD.
    r"\b(pc1|agrwth|m?anr|avr|rch a|rch mv12mavr|pc cp a pt|\w+m659n|gy)\b",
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
_FIXED_BASE = re.compile(
    r"(?<!\bt )\d\d \D{0,20}= 100|(\d{4}\D{0,3}|\d年) = 100|100 = \D{0,20}\d{4}|base \D*\d{4}"
)
_SOME_BASE = _any_of(
    r"\b(base|basis|reference|average|eu|us)\b",
    r"^\W*((\w*index|indice|cpi|ipc|start|\w*\d\w*) )?= 100",
)
_MOVING_INDEX = re.compile(r"\b(mom|m m|month on month|yoy|y y|year on year) ind(ex|ices)\b")
_CHANGE_WORD = _any_of(r"\b(changes?|varia[czt]\w+|veränderung\w*|degisim\w*)\b")
_AND = re.compile(r"\b(\w*index|indices?|endeks\w*)\b.* (and|y|e|et|und|ve) ")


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
    if _IS_100.search(words) or _MOVING_INDEX.search(words):
        if not found - {"fixed"}:  # As in "m/m = 100".
            found |= {"month"} if _MONTHLY.search(words) else set()
            found |= {"year"} if _YEAR_ON_YEAR.search(words) else set()
        if not found and not _SOME_BASE.search(words):
            return {"unknown"}
    return found


def is_about_other_columns(title: str, heading: str) -> bool:
    """Tell a title such as "Index, and change on the month before" from one that gives a base."""
    words = plain_words(title)
    listed = _AND.search(words) or labelled_kind([heading]) == "index"
    return bool(listed and _CHANGE_WORD.search(words) and not _IS_100.search(words))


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
