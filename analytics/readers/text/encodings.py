"""The encoding of a text file. Old code pages are unmarked, so they are told apart by which one spells words."""

import codecs
import re
import unicodedata

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# A word takes its accented letters from one language. A name may join two, so hyphens part words.
_WESTERN = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé", "áðéíóúýþæö", "äöõüšž")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_GREEK = "".join(map(chr, range(0x390, 0x3CF)))
_CYRILLIC = "".join(map(chr, range(0x430, 0x450)))
# The commonest first, since it wins a tie.
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1251": (_CYRILLIC + "\u0451", _CYRILLIC + "\u0454\u0456\u0457\u0491"),
    "cp1254": ("âçğ\u0131îöşûü\u0307",),
    "cp1253": (_GREEK,),
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
}
# Each with the narrower standard that holds its everyday characters.
_EAST_ASIAN = {"gbk": "gb2312", "cp932": "shift_jis"}
# What stands beside words and numbers in units and prose.
_SIGNS = "°µ±²³\u00d7·€£§©®«»\u2013\u2014\u2018\u2019“”„…\u00a0"
_MOST_FIELDS = 300
_STRAY_BYTES = "bedsite-cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_cp1252)


def error_handler(encoding: str) -> str:
    """A UTF-8 file that was edited in an old program holds a few bytes of that program's code page."""
    return _STRAY_BYTES if codecs.lookup(encoding).name == "utf-8" else "replace"


def detect_encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = (start[offset:400:2].count(0) for offset in (0, 1))
    if max(even, odd) > 0.3 * len(start[:400]) > 5 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if _is_utf8(start):
        return "utf-8"
    fields = [field[:200] for field in dict.fromkeys(re.split(rb'[\r\n\t,;"]+', start)) if not field.isascii()]
    del fields[_MOST_FIELDS:]
    if 2 * sum(_is_utf8(field + b" ") for field in fields) >= len(fields):
        return "utf-8"
    best = max([*_ALPHABETS, *_EAST_ASIAN], key=lambda page: sum(_reads_well(field, page) for field in fields))
    return "cp949" if best == "gbk" and _is_korean(b" ".join(fields)) else best


def _is_korean(content: bytes) -> bool:
    """Hangul shares its codes with a third of Chinese, so it takes a few characters to tell."""
    letters = {letter for letter in content.decode("euc_kr", "replace") if not letter.isascii()}
    return len(letters) > 4 and all("\uac00" <= letter <= "\ud7a3" for letter in letters)


def _is_utf8(content: bytes) -> bool:
    """Allows a character that is cut at the end."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        return False
    return True


def _reads_well(field: bytes, page: str) -> bool:
    try:
        text = field.decode(_EAST_ASIAN.get(page, page))
    except UnicodeDecodeError:
        return False
    if page in _EAST_ASIAN:
        wide = all(character.isascii() or unicodedata.east_asian_width(character) in "WF" for character in text)
        return wide and not re.search(r"[a-z][^\0-\x7f](?![^\0-\x7f])|^[^\0-\x7f][a-z]", text)
    text = re.sub(rf"(?<![^\W\d])[{_SIGNS}]|[{_SIGNS}](?![^\W\d])|\u2019", " ", text)
    return all(_is_word(word, _ALPHABETS[page]) for word in re.split(r"[\0-@\[-`{-\x7f]+", text) if not word.isascii())


def _is_word(word: str, alphabets: tuple[str, ...]) -> bool:
    special = [letter for letter in word.lower() if not letter.isascii()]
    if not any(set(special) <= set(alphabet) for alphabet in alphabets):
        return False
    if not (word.isupper() or word[1:] == word[1:].lower()):
        return False
    # Latin words hold plain letters too, while Greek and Cyrillic ones hold none.
    if "\u0390" <= special[0] <= "\u04ff":
        return len(special) == len(word)
    return len(special) < max(3, len(word))
