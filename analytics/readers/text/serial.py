"""What a microcontroller printed: lines that a serial monitor has stamped, and lines of `label:value` pairs.

Each line is rewritten as a table's row, in its own place, so that messages keep the file's line numbers.
"""

import re
from collections import Counter
from collections.abc import Sequence, Sized
from dataclasses import replace
from functools import partial
from itertools import takewhile

from analytics.readers.errors import AmbiguityError
from analytics.readers.source import Context
from analytics.readers.text.cells import commonest, is_value, quoted
from analytics.readers.text.lines import Lines, Rewrite

_STAMPED = re.compile(
    r"\[?(?P<stamp>(?:\d[\d./-]{5,9}[ T])?\d\d?:\d\d:\d\d(?:[.:]\d+)?)"
    r"(?:\] ?|(?P<arrow> -?> ?)|\t| )(?P<rest>.*)"
)
_CTIME = re.compile(r"^\[\w{3} (?P<month>\w{3}) (?P<day>[ \d]\d) (?P<time>[\d:.]{8,18}) (?P<year>\d{4})\]")
_NUMBER = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|nan|inf)"
_LIST = re.compile(rf"\s*{_NUMBER}(?: ?, ?{_NUMBER})+,?\s*")
_SPACED = re.compile(rf"\s*{_NUMBER}(?:[ ;]+{_NUMBER})*(?: ?[^\W\d_]{{1,4}})?[ ;]*")
_ONE_NUMBER = re.compile(r"-?\d+,\d+|-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?|-?[1-9]\d{0,2}(\.\d{3})+,\d+")
_UNIT = r"(?:[^\W\d_]|[%°]){1,4}(?:/[^\s,;|]{1,4})?"
_PAIR = re.compile(
    rf'[\s,;|>]*"?(?P<label>[^\W\d][\w .()\[\]/%°^-]{{0,39}}?)"? ?[:=]\s*(?P<value>{_NUMBER}(?:,\d+)?)'
    rf"(?: ?{_UNIT}(?=\s*(?:$|[,;|\t]))|(?:{_UNIT})?(?= |$|[,;|\t]))"
)
_LONGEST_LINE = 1000
_MOST = 0.8


def with_usual_stamps(lines: Lines, head: list[str]) -> list[str]:
    """The head, with any stamps such as Tera Term's `[Fri Mar 14 22:10:00.020 2025]` put in the usual order."""
    if not _are_most(list(filter(_CTIME.match, head)), list(filter(str.strip, head))):
        return head
    lines.rewrites.append(lambda: partial(_CTIME.sub, _usual_stamp))
    return lines.head()


def _usual_stamp(match: re.Match[str]) -> str:
    month = "JanFebMarAprMayJunJulAugSepOctNovDec".find(match["month"]) // 3 + 1
    return f"[{match['year']}-{month:02}-{int(match['day']):02} {match['time']}]"


def split_stamped_lists(lines: Lines, head: Sequence[str], context: Context) -> bool:
    """Whether lines such as `22:10:00.020 -> 2078,2066` were found, and will be read as several columns."""
    filled = [line for line in head if line.strip()]
    stamped = [match for line in filled if (match := _STAMPED.fullmatch(line))]
    lists = [match["rest"].strip() for match in stamped if _LIST.fullmatch(match["rest"][:_LONGEST_LINE])]
    if not _are_most(lists, filled):
        spaced = [
            match["rest"] for match in stamped if match["arrow"] and _SPACED.fullmatch(match["rest"][:_LONGEST_LINE])
        ]
        if is_spaced := _are_most([rest for rest in spaced if not is_value(rest.strip())], filled):
            width = commonest([len(re.findall(_NUMBER, rest)) for rest in spaced])
            lines.rewrites.append(lambda: partial(_spaced_with_commas, width))
        return is_spaced
    width = commonest([rest.rstrip(",").count(",") + 1 for rest in lists])
    if sum(bool(_ONE_NUMBER.fullmatch(rest)) for rest in lists) > _MOST * len(lists):
        if context.options.decimal == "comma" or any(re.search(r",0\d", rest) for rest in lists):
            return False
        if not stamped[0]["arrow"] and not _lacks_zeros(lists):
            return False
        if not context.options.decimal and not _has_header(filled, width):
            raise _comma_question(lists[0])
    lines.rewrites.append(lambda: partial(_with_comma, width))
    return True


def _are_most(some: Sized, filled: Sized) -> bool:
    return bool(some) and len(some) >= max(_MOST * len(filled) - 5, len(filled) / 2)


def _has_header(filled: Sequence[str], width: int) -> bool:
    """Whether the line above the first numbers names as many columns, a word for each."""
    rests = (match["rest"] if (match := _STAMPED.fullmatch(line)) else line for line in filled)
    above = list(takewhile(lambda rest: not _LIST.fullmatch(rest[:_LONGEST_LINE]), rests))
    names = above[-1].strip().split(",") if above else []
    return len(names) == width and all(re.fullmatch(r"[^\W\d]\w*", name) for name in names)


def _spaced_with_commas(width: int, line: str) -> str:
    if not (match := _STAMPED.fullmatch(line)):
        return line
    if len(rest := match["rest"]) < _LONGEST_LINE and _SPACED.fullmatch(rest):
        return ",".join([match["stamp"], *re.findall(_NUMBER, rest)])
    return _with_comma(width, line.replace(";", ","))


def _comma_question(text: str) -> AmbiguityError:
    message = f"{quoted(text)} may be several columns, or a number with a decimal comma"
    return AmbiguityError(message, "decimal", ["point", "comma"])


def _lacks_zeros(lists: list[str]) -> bool:
    """Whether these, if they were single numbers, would surely have held one such as 2047,05."""
    firsts, seconds = zip(*(rest.split(",")[:2] for rest in lists), strict=True)
    return len(set(firsts)) > 4 and len({second for second in seconds if len(second) > 1}) > 30


def _with_comma(width: int, line: str) -> str:
    if not (match := _STAMPED.fullmatch(line)):
        return line
    if any(map(is_value, cells := match["rest"].strip(" ,").split(","))):
        return f"{match['stamp']},{match['rest']}"
    # Any other words are the board's greeting.
    return f"time,{match['rest']}" if len(cells) == width > 1 else ""


def split_labelled(lines: Lines, head: Sequence[str], context: Context) -> list[str] | None:
    """The columns' names, if lines such as `left:2047 right:2042` were found and will be parted by tabs."""
    filled = [line for line in head if line.strip()]
    parsed = [found for line in filled if (found := _pairs(line))[1]]
    if not _are_most(parsed, filled):
        return None
    commas = [value for _, pairs in parsed for value in pairs.values() if "," in value]
    if commas and not context.options.decimal and _lacks_zeros(commas) and not any(",0" in one for one in commas):
        raise _comma_question(commas[0])
    if parted := bool(commas) and context.options.decimal == "point":
        parsed = [(stamp, _parted(pairs)) for stamp, pairs in parsed]
    # The first line is often the end of one that was printed before the monitor opened.
    counts = Counter(label for _, pairs in parsed[1:] or parsed for label in pairs)
    if max(counts.values()) < 2:
        return None
    often = {label for label, count in counts.items() if count > max(counts.values()) / 2}
    start = next((i for i, (_, pairs) in enumerate(parsed[:3]) if often <= pairs.keys()), 0)
    labels = list(dict.fromkeys(label for _, pairs in parsed[start:] for label in pairs if label in often))
    stamped = bool(parsed[-1][0])
    lines.rewrites.append(partial(_row_maker, labels, stamped=stamped, parted=parted))
    context.options = replace(context.options, decimal="comma" if commas and not parted else "point")
    return ["time"] * stamped + labels


def _pairs(line: str) -> tuple[str, dict[str, str]]:
    """The line's stamp, and its values by label. It has none unless it holds nothing else."""
    stamp, rest = (match["stamp"], match["rest"]) if (match := _STAMPED.fullmatch(line)) else ("", line)
    pairs, at, family = {}, 0, ""
    while len(rest) < _LONGEST_LINE and (pair := _PAIR.match(rest, at)):
        label = pair["label"].strip()
        # In `Rotation X: 1, Y: 2`, the first axis names the sensor for all.
        if label.upper() in {"Y", "Z"}:
            label = family + label
        else:
            family = label[:-1] if label.upper().endswith(" X") else ""
        pairs[label], at = pair["value"], pair.end()
    return stamp, {} if rest[at:].strip(" \t,;|") else pairs


def _parted(pairs: dict[str, str]) -> dict[str, str]:
    """Where a comma is no decimal mark, it leads to a value with no label."""
    return {label + " 2" * place: part for label, value in pairs.items() for place, part in enumerate(value.split(","))}


def _row_maker(labels: list[str], *, stamped: bool, parted: bool) -> Rewrite:
    """A sample's values may stand on a line each. Its row then takes the place of the last."""
    held: dict[str, str] = {}

    def rewrite(line: str) -> str:
        stamp, pairs = _pairs(line)
        if not pairs:
            return " ".join(line.split())
        pairs = _parted(pairs) if parted else pairs
        lost_its_end = bool(held.keys() & pairs.keys())
        if not lost_its_end:
            held.update((label, value) for label, value in pairs.items() if label in labels)
            if labels[-1] not in pairs:
                return ""
        elif labels[-1] in pairs:
            held.clear()
            return rewrite(line)
        row = [stamp] * stamped + [held.get(label, "nan") for label in labels]
        held.clear()
        if lost_its_end:
            held.update((label, value) for label, value in pairs.items() if label in labels)
        return "\t".join(row)

    return rewrite
