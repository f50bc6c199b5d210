"""Numbers as word processors and spreadsheets spell them."""

import unicodedata

_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
_QUOTES = "\"'\u2018\u2019\u201c\u201d\u201e"


def tidy(text: str) -> str:
    """Plain digits, spaces and minus signs, with no quotes around them."""
    if not text.isascii():
        # Superscripts would turn into digits: 10² must not become 102.
        text = "".join(c if c in "⁰¹²³⁴⁵⁶⁷⁸⁹" else unicodedata.normalize("NFKC", c) for c in text)
        text = text.translate(_DASHES).replace("\u200b", "")
    return text.strip().strip(_QUOTES).strip()
