"""Stops the guessing of passwords, without letting a guesser keep the account's owner out.

Wrong passwords are counted for each username, apart by where they were typed (after OWASP's device cookies). Nothing
typed elsewhere counts against a browser in which the owner has signed in. Staff share computers, so nothing counts
against a browser or an address as a whole. The counts are in the database, and do not need Redis.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from django.contrib.auth import authenticate
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac

from accounts import browsers, throttling, totp
from accounts.audit.requests import actor_of
from accounts.models import Entry, Guess, User

_HOUR = timedelta(hours=1)


class _Limit(NamedTuple):
    most: int
    within: timedelta
    # The field by which guesses are counted together.
    same: str


_AT_ONE_BROWSER = _Limit(5, timedelta(minutes=15), "browser")
_LIMITS: dict[str, list[_Limit]] = {
    # A short wait, since whoever typed them may have been a passer-by at the owner's own desk.
    Guess.Source.OWN: [_Limit(5, timedelta(minutes=1), "browser"), _Limit(20, _HOUR, "browser")],
    # Anyone can make new browsers, and any colleague known ones, so these are also counted all together.
    Guess.Source.COLLEAGUES: [_AT_ONE_BROWSER, _Limit(20, _HOUR, "source")],
    Guess.Source.UNKNOWN: [_AT_ONE_BROWSER, _Limit(10, _HOUR, "address"), _Limit(20, _HOUR, "source")],
}


class LockedOutError(Exception):
    """`AccessMiddleware` answers it with 429."""

    def __init__(self, until: datetime) -> None:
        self.until = until


def check_password(request: HttpRequest, username: str, password: str) -> User | None:
    """Raises `LockedOutError` after too many wrong passwords, whether or not this one is right."""
    guess = _guess(request, username)
    if not (until := _wait(guess)):
        # Stored first and counted again, so that guesses sent all at once cannot slip through together.
        guess.save()
        if until := _wait(guess):
            guess.delete()
    if until:
        named = User.objects.filter(username=username).first()
        actor_of(request, named).record(Entry.Action.FAILED_SIGN_IN, detail="Too many wrong passwords")
        raise LockedOutError(until)
    Guess.objects.filter(time__lt=guess.time - _HOUR).delete()
    if isinstance(user := authenticate(request, username=username, password=password), User):
        # Only this browser's: the owner's sign-in must not give a guesser elsewhere more tries.
        Guess.objects.filter(name=guess.name, browser=guess.browser).delete()
        return user
    guess.pk = None
    if until := _wait(guess):
        raise LockedOutError(until)
    return None


def locked_until(user: User) -> datetime | None:
    """Until when some browser is refused."""
    guesses = list(Guess.objects.filter(name=_hashed(user.username)).order_by("-time"))
    return max(filter(None, (_refused_until(guess, guesses) for guess in guesses)), default=None)


def unlock(user: User) -> None:
    Guess.objects.filter(name=_hashed(user.username)).delete()
    totp.end_wait(user)


def _hashed(username: str) -> str:
    return salted_hmac(__name__, username, algorithm="sha256").hexdigest()


def _guess(request: HttpRequest, username: str) -> Guess:
    known, address = (
        set(browsers.sign_ins(request).values_list("user__username", flat=True)),
        throttling.address_of(request),
    )
    source = Guess.Source.OWN if username in known else Guess.Source.COLLEAGUES if known else Guess.Source.UNKNOWN
    return Guess(
        name=_hashed(username), source=source, browser=browsers.id_of(request) or address, address=address[:45]
    )


def _wait(guess: Guess) -> datetime | None:
    return _refused_until(guess, list(Guess.objects.filter(name=guess.name).exclude(pk=guess.pk).order_by("-time")))


def _refused_until(guess: Guess, newest_first: list[Guess]) -> datetime | None:
    ends = []
    for most, within, same in _LIMITS[guess.source]:
        alike = [
            each for each in newest_first if (each.source, getattr(each, same)) == (guess.source, getattr(guess, same))
        ]
        ends += [each.time + within for each in alike[most - 1 : most]]
    return max((end for end in ends if end > timezone.now()), default=None)
