"""Keeps the events under way, so that each is given once as it begins and once as it ends."""

from analytics.results import Event
from analytics.stages.base import Stage
from analytics.terms import EventKind


class Journal(Stage):
    def __init__(self) -> None:
        self.starts: dict[str, float] = {}
        self.news: list[Event] = []

    def is_open(self, kind: EventKind) -> bool:
        return kind in self.starts

    def open(self, kind: EventKind, start: float, strength: float | None = None) -> None:
        if not self.is_open(kind):
            self.starts[kind] = round(start, 2)
            self.news.append(Event(kind, round(start, 2), None, strength))

    def close(self, kind: EventKind, end: float, strength: float | None = None) -> None:
        if (start := self.starts.pop(kind, None)) is not None:
            self.news.append(Event(kind, start, max(round(end, 2), start), strength))

    def note(self, kind: EventKind, start: float, end: float | None = None) -> None:
        """An event that is already over, or momentary."""
        self.news.append(Event(kind, round(start, 2), round(start if end is None else end, 2)))

    def take(self) -> list[Event]:
        news, self.news = self.news, []
        return news
