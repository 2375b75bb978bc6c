"""Compare estimates with a reference: error, coverage and mixed-effects limits of agreement.

FILE is a table with the columns subject, reference and estimate. A column `method` sets methods side by side;
`condition` and `posture` split the figures; and they, with `movement`, `snr`, `energy`, `weight`, `bed_type`, `sex`
and `sensor`, are tested as factors of the error.
"""

import argparse
import json
import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from analytics.readers import Options, ReadError
from analytics.readers.sheet import Sheet, read_sheet
from analytics.studies.agreement import TOLERANCES
from analytics.studies.comparison import Comparison, compare
from analytics.studies.pair_tables import NEEDED, read_pairs
from bedsite.commands._agreement import show
from bedsite.commands._arguments import positive
from bedsite.commands._files import read_errors_as_command_errors

_MOST_METHODS = 50


@dataclass(frozen=True)
class _Result:
    everything: Comparison
    methods: dict[str, Comparison]

    def as_json(self) -> dict[str, Any]:
        return _json(self.everything) | {"methods": {name: _json(found) for name, found in self.methods.items()}}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE")
    add("--json", action="store_true", help="print JSON")
    add("--within", type=positive, action="append", metavar="N", help="a tolerance; repeat it for several (2, 5, 10)")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, where the file leaves it open")
    add("--encoding", help="of a text file, such as cp1250")
    add("--part", metavar="NAME", help="the sheet of a workbook, or the file in a zip")


def run(options: argparse.Namespace) -> None:
    with read_errors_as_command_errors(options.file):
        given = Options(decimal=options.decimal, encoding=options.encoding, part=options.part)
        sheet = read_sheet(options.file, given, NEEDED)
        result = _compare(sheet, sorted(set(options.within or TOLERANCES)))
    if options.json:
        print(json.dumps(result.as_json(), allow_nan=False))
    else:
        show(result.methods or {"": result.everything})
    for note in sheet.notes:
        print(f"Note: {note}", file=sys.stderr if options.json else sys.stdout)


def _compare(sheet: Sheet, tolerances: list[float]) -> _Result:
    pairs, methods = read_pairs(sheet)
    everything = compare(pairs, tolerances)
    if everything.overall.pairs < 2:
        raise ReadError(f"limits need 2 rows with both a reference and an estimate; it has {everything.overall.pairs}")
    if len(names := dict.fromkeys([] if methods is None else methods.tolist())) > _MOST_METHODS:
        raise ReadError(f"it names {len(names):,} methods, and the limit is {_MOST_METHODS}")
    return _Result(everything, {name: compare(pairs.where(methods == name), tolerances) for name in names})


def _json(found: Comparison) -> dict[str, Any]:
    def figures(agreement: Any) -> dict[str, Any]:
        return asdict(agreement) | {"within": {f"{size:g}": share for size, share in agreement.within.items()}}

    splits = {name: {group: figures(one) for group, one in groups.items()} for name, groups in found.splits.items()}
    return figures(found.overall) | {"by": splits, "factors": [asdict(factor) for factor in found.factors]}
