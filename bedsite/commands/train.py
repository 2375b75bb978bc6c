"""Rebuild the shipped models, or train one on your own labelled recordings.

With --data, each model named (or every one) is rebuilt from the simulator and that folder of public recordings.
With --labelled, one model learns from your recordings. Beside each NAME.EXT lies NAME.labels.csv, with the columns
start, end (seconds from the first sample) and label, and optionally person.
"""

import argparse
import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from analytics import models, training
from analytics.terms import Sensor
from bedsite.commands import CommandError
from bedsite.commands._files import add_file_arguments, opened

# Training holds its recordings in memory: this is 1.6 GB, or 23 days of one channel at 100 Hz.
_MOST_VALUES = 200_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="MODEL", help=f"any of {', '.join(training.TRAINERS)}")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--data", type=Path, metavar="DIR", help="the folder of public recordings")
    source.add_argument("--labelled", type=Path, nargs="+", metavar="FILE", help="your own recordings")
    source.add_argument("--cards", action="store_true", help="print the shipped models' cards, and train nothing")
    parser.add_argument("--sensor", type=Sensor, choices=list(Sensor), help="that made your recordings")
    parser.add_argument("--age-years", type=float, default=40, metavar="N", help="of the people in them (default 40)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--out", type=Path, default=Path("models"), metavar="DIR", help="for MODEL.npz (default models)"
    )
    add_file_arguments(parser)


def run(options: argparse.Namespace) -> None:
    if unknown := [name for name in options.names if name not in training.TRAINERS]:
        raise CommandError(f"there is no model called {unknown[0]}: choose from {', '.join(training.TRAINERS)}.")
    if not 0 <= options.seed < 2**31:
        raise CommandError("--seed must be from 0 to 2147483647.")
    if options.labelled and (len(options.names) != 1 or not options.sensor):
        raise CommandError("with --labelled, name one model first, and give --sensor.")
    try:
        for name in options.names or [name for name, trainer in training.TRAINERS.items() if trainer.shipped]:
            if options.cards:
                print(_card(models.load(name)))
                continue
            # A folder that cannot be written is better found before the training than after.
            options.out.mkdir(parents=True, exist_ok=True)
            model = (
                _from_labels(name, options) if options.labelled else training.rebuild(name, options.data, options.seed)
            )
            models.save(model, path := options.out / f"{name}.npz")
            print(f"{_card(model)}  Saved as {path}\n", flush=True)
    except (ValueError, OSError) as error:
        raise CommandError(f"{str(error).rstrip('.')}.") from error


def _from_labels(name: str, options: argparse.Namespace) -> models.Model:
    recordings, room = [], _MOST_VALUES
    for path in options.labelled:
        recordings.append(_labelled(path, options, training.TRAINERS[name].labels, room))
        room -= recordings[-1].samples.size
    if len({recording.person for recording in recordings}) < 2:
        print("These recordings are of one person, so the model cannot be tested on another.")
        return training.train(name, recordings, options.seed)
    learn, test = training.hold_out(recordings, options.seed)
    model = training.train(name, learn, options.seed)
    figures = {f"{figure}, people held out": value for figure, value in training.evaluate(model, test).items()}
    if training.TRAINERS[name].shipped:
        figures["accuracy of the shipped model on them"] = training.evaluate(models.load(name), test)["accuracy"]
    return replace(model, card=replace(model.card, figures=figures))


def _labelled(path: Path, options: argparse.Namespace, labels: tuple[str, ...], room: int) -> training.Labelled:
    person, spans = _labels(path.with_suffix(".labels.csv"))
    if labels and not any(span.label in labels for span in spans):
        raise CommandError(f"{path} has no span labelled {' or '.join(labels)}.")
    with opened(path, options) as recording:
        pieces = []
        for piece in recording.pieces():
            if (room := room - piece[1].size) < 0:
                raise CommandError(f"the recordings hold over {_MOST_VALUES:,} values: cut them to the labelled parts.")
            pieces.append(piece)
        config = recording.engine_config(options.sensor, options.age_years)
    times, samples = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
    return training.Labelled(person or str(path), config, times, samples, spans)


def _labels(path: Path) -> tuple[str, list[training.Span]]:
    if not path.is_file():
        raise CommandError(f"{path} is missing: it holds the labels, in the columns start, end and label.")
    person, spans = "", []
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        rows = csv.DictReader(file, skipinitialspace=True)
        try:
            for row in rows:
                spans.append(
                    span := training.Span(float(row["start"]), float(row["end"]), row["label"].strip().lower())
                )
                person = row.get("person") or person
                if not 0 <= span.start <= span.end < math.inf:
                    raise ValueError
        except (KeyError, ValueError, TypeError, AttributeError, csv.Error) as error:
            raise CommandError(
                f"{path}, line {rows.line_num}: expected start and end, in seconds and in order, and label."
            ) from error
    return person, spans


def _card(model: models.Model) -> str:
    card = model.card
    lines = [card.purpose, f"Learned from: {card.learned_from}", f"Limits: {card.limits}"]
    lines += [f"{figure}: {value:g}" for figure, value in card.figures.items()]
    return f"{model.name}, version {model.version}, seed {card.seed}\n" + "".join(f"  {line}\n" for line in lines)
