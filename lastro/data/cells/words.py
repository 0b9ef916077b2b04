"""Comparing and quoting the text in users' files."""

import re
import unicodedata


def _is_accent(letter: str) -> bool:
    """Tell accents and invisible marks. The scripts of South Asia write their vowels as marks."""
    return unicodedata.category(letter) in ("Mn", "Cf") and not "\u0900" <= letter < "\u1100"


def fold(text: str) -> str:
    """Lower the case, and drop accents and spare spaces, so that spellings compare equal."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in letters if not _is_accent(c))
        text = unicodedata.normalize("NFC", text).replace("ı", "i")
    return " ".join(text.lower().split())


def plain_words(text: str) -> str:
    """Fold a label and keep only its words, and the signs % and = that give units."""
    return " ".join(re.findall(r"[^\W_]+|[%=]", fold(text[:500])))


def tidy(cell: object, longest: int = 300) -> str:
    """Write a cell on one line, without control characters, cut to a readable length."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    text = " ".join(text[: 4 * longest].split())
    text = "".join(c for c in unicodedata.normalize("NFC", text) if c.isprintable())
    return text if len(text) <= longest else text[: longest - 3] + "..."
