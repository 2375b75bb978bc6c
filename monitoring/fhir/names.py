"""Matches names as FHIR's string search asks: whatever their case and accents, from the start of any word."""

import re
import unicodedata
from collections.abc import Iterable

# Letters that Unicode does not split into a plain letter and an accent.
_PLAIN = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "\u0131": "i", "æ": "ae", "œ": "oe", "þ": "th"}
)
_APOSTROPHE = re.compile("['`\u2018\u2019\u02bb\u02bc]")


def spellings(name: str) -> set[str]:
    """Its plain words, each after a space. O'Brien is both one word and two."""
    letters = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", name).casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter)).translate(_PLAIN)
    split = (re.findall(r"\w+", _APOSTROPHE.sub(gap, plain)) for gap in ("", " "))
    return {" " + " ".join(words) for words in split if words}


def matches(name: str, wanted: Iterable[str]) -> bool:
    """`wanted` come from `spellings`."""
    return any(start in spelling for spelling in spellings(name) for start in wanted)
