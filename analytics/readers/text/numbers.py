"""Numbers as they are written in different countries and programs."""

import math
import re
import unicodedata
from collections.abc import Iterable

from analytics.readers.errors import AmbiguityError

_MISSING = {"", "-", "--", "?", ".", "na", "n/a", "nan", "none", "null", "nil", "missing"}
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_SPELLINGS = {
    "point": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[, ']\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}", re.ASCII),
    "comma": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[. ']\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}", re.ASCII),
}
_TO_PLAIN = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
_LONGEST = 64


def parse_number(cell: str, mark: str | None) -> float | None:
    """NaN for a missing value, None for text. The decimal `mark` decides only cells such as 1,234 that need it."""
    if (mark != "comma" or "." not in cell) and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    text = _tidied(cell)
    if not (marks := _possible_marks(text)):
        return math.nan if text.casefold() in _MISSING or re.fullmatch(r"#[A-Z/0]+[!?]?", text) else None
    if mark is None and len(marks) == 2 and "," in text:
        raise AmbiguityError(f"the comma in {cell!r} may mark decimals or thousands", "decimal", _SPELLINGS)
    return float(text.translate(_TO_PLAIN[mark if mark in marks else marks[0]]))


def unmistakable(number: float) -> str:
    """The shortest exact spelling whose point cannot be taken for a mark of thousands."""
    text = repr(number)
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def is_number(cell: str) -> bool:
    return cell.isdecimal() or bool(_possible_marks(_tidied(cell)))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of the cells which can be read only one way use."""
    votes = [
        marks[0] for cell in set(cells) if not cell.isdecimal() and len(marks := _possible_marks(_tidied(cell))) == 1
    ]
    return max(_SPELLINGS, key=votes.count) if votes else None


def settle_decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """A point is taken for a decimal one, unless semicolons, or neighbours such as 987, hint that 1.234 is 1234."""
    distinct = set(cells)
    if (mark := decimal_mark(distinct)) is None and (pointed := [c for c in distinct if "." in c and is_number(c)]):
        hundreds = sum(bool(re.fullmatch(r"-?[1-9]\d\d", cell)) for cell in distinct)
        if separator == ";" or (hundreds and not any(re.fullmatch(r"-?\d{4,}", cell) for cell in distinct)):
            raise AmbiguityError(f"the point in {min(pointed)!r} may mark decimals or thousands", "decimal", _SPELLINGS)
    return mark


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, spelling in _SPELLINGS.items() if len(text) < _LONGEST and spelling.fullmatch(text)]


def _tidied(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x2013: "-", 0x2019: "'"})
    text = cell.strip().strip("'")
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if len(text) > 1 and text.endswith("-") else text
