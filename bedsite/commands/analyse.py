"""Find heart rate, breathing, bed state and events in recordings, without a database."""

import argparse
import gc
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

from analytics.config import Orientation
from analytics.engine import Engine, methods_for
from analytics.readers import Recording
from analytics.terms import Sensor
from bedsite.commands import CommandError
from bedsite.commands._files import add_file_arguments, opened
from bedsite.commands._results import JsonResult, Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--sensor", required=True, type=Sensor, choices=list(Sensor))
    parser.add_argument("--age-years", type=age, default=40.0, metavar="N", help="sets the rates looked for (40)")
    parser.add_argument("--method", default="default", help="a published method in place of the default")
    parser.add_argument("--head", choices=["top", "bottom", "left", "right"], default="top", help="its edge of a mat")
    parser.add_argument("--mirrored", action="store_true", help="a mat's left and right are swapped")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print JSON, one line for each file")
    output.add_argument("--out", type=Path, metavar="DIR", help="write DIR/NAME.json for each file")
    add_file_arguments(parser)


def age(text: str) -> float:
    if not 0 <= (years := float(text)) <= 130:
        raise argparse.ArgumentTypeError(f"{text} is not an age from 0 to 130")
    return years


def run(options: argparse.Namespace) -> int:
    if options.method not in (methods := methods_for(options.sensor)):
        raise CommandError(f"{options.sensor} has no method {options.method!r}. Choose from: {', '.join(methods)}.")
    name, count = Counter(map(_result_name, options.files)).most_common(1)[0]
    if options.out and count > 1:
        raise CommandError(f"{count} files would be written to {options.out / name}. Give them a folder each.")
    # Imported objects are never freed, so the collector need not look at them, even at the exit.
    gc.freeze()
    failed = False
    for path in options.files:
        try:
            with opened(path, options) as recording:
                _analyse(path, recording, options)
        except CommandError as error:
            # One bad file must not cost the rest of a batch.
            print(f"bedsite analyse: {error}", file=sys.stderr)
            failed = True
    return int(failed)


def _analyse(path: Path, recording: Recording, options: argparse.Namespace) -> None:
    config = recording.engine_config(options.sensor, options.age_years, Orientation(options.head, options.mirrored))
    try:
        engine = Engine(replace(config, method=options.method))
    except ValueError as error:
        source = f" Its rate is from column {recording.time_column!r}; if wrong, give --time-column or --time-unit."
        raise CommandError(f"{path}: {str(error).rstrip('.')}.{source if recording.time_column else ''}") from error
    years = config.age_years
    result = JsonResult(recording, years) if options.json or options.out else Summary(path.name, recording, years)
    for times, samples in recording.pieces():
        result.add(engine.feed(times, samples))
    if isinstance(result, JsonResult):
        for note in recording.notes:
            print(f"{path}: {note}", file=sys.stderr)
    if not options.out:
        result.write(sys.stdout)
        return
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        with (options.out / _result_name(path)).open("w", encoding="utf-8") as file:
            result.write(file)
    except OSError as error:
        raise CommandError(f"cannot write to {options.out}: {error.strerror}.") from error


def _result_name(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem + ".json"
