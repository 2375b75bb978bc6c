from django import template
from django.http import HttpRequest

from accounts import lockout, sessions, totp
from accounts.audit import changes, grants
from accounts.models import User

register = template.Library()

register.filter("locked_until", lockout.locked_until)
register.filter("has_totp", totp.is_set_up)
register.filter("has_unreadable_totp", totp.is_unreadable)
register.filter("field_name", changes.field_name)
register.filter("can_confirm", grants.can_confirm)


@register.simple_tag
def seconds_left(request: HttpRequest, user: User) -> str:
    left = sessions.seconds_left(request.session, user)
    return "Infinity" if left is None else f"{left:.1f}"
