"""How the feed is doing, in words that an admin may read."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Count, Min
from django.utils import timezone
from django.utils.timesince import timesince

from monitoring.hl7.models import Feed, Received

_DEAD_AFTER = timedelta(seconds=60)


@dataclass(frozen=True)
class FeedStatus:
    in_use: bool
    waiting: int
    oldest: datetime | None
    heard: datetime | None
    # When a listener last gave a sign of life.
    listening: datetime | None
    quiet: bool
    listener_dead: bool
    # In the last day.
    refused: int

    @property
    def problems(self) -> list[str]:
        found = []
        if self.listener_dead:
            found.append("The HL7 listener is not running, so no admissions arrive. Start bedsite hl7.")
        elif self.quiet and self.heard:
            found.append(f"No HL7 message has come for {timesince(self.heard, depth=1)}. Check the sender.")
        if self.oldest:
            some = "1 HL7 message has" if self.waiting == 1 else f"{self.waiting:,} HL7 messages have"
            long = timezone.now() - self.oldest >= timedelta(minutes=1)
            oldest = f" The oldest came {timesince(self.oldest, depth=1)} ago." if long else ""
            found.append(f"{some} to be settled.{oldest}")
        if self.refused:
            some = "1 HL7 message was" if self.refused == 1 else f"{self.refused:,} HL7 messages were"
            found.append(f"{some} refused in the last day.")
        return found


def feed_status() -> FeedStatus:
    feed, now = Feed.get(), timezone.now()
    queue = Received.waiting().aggregate(waiting=Count("pk"), oldest=Min("time"))
    refused = Received.objects.filter(outcome=Received.Outcome.REFUSED, time__gt=now - timedelta(days=1)).count()
    alive = max(filter(None, [feed.listening, feed.heard]), default=None)
    return FeedStatus(
        in_use=bool(feed.in_use or queue["waiting"] or refused),
        heard=feed.heard,
        listening=alive,
        quiet=bool(feed.in_use and feed.heard and now - feed.heard > timedelta(hours=feed.quiet_hours)),
        listener_dead=bool(feed.in_use and alive and now - alive > _DEAD_AFTER),
        refused=refused,
        **queue,
    )
