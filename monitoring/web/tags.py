"""Tags and filters that every template has, without a `load`."""

from datetime import date, datetime, timedelta
from functools import cache
from uuid import UUID

from django import forms, template
from django.db.models import BLANK_CHOICE_DASH
from django.template import RequestContext
from django.templatetags.static import static
from django.urls import reverse
from django.utils import dateformat, timezone
from django.utils.html import format_html

from accounts.models import User
from analytics.terms import Sensor
from monitoring.models import Run, Summary
from monitoring.staleness import STALE_SECONDS
from monitoring.web import hearing, names, navigation, own_wards
from patients.emergency.models import EmergencyAccess
from patients.models import Patient, Stay, Ward

register = template.Library()
register.filter(names.method_name)
register.filter(names.page_name)

_HALF_A_DAY = timedelta(hours=12)
_SAMPLE_ID = str(UUID(int=0))
_DASHES = BLANK_CHOICE_DASH[0][1]
_PICKERS = {
    forms.DateInput: ("date", "%Y-%m-%d"),
    forms.DateTimeInput: ("datetime-local", "%Y-%m-%dT%H:%M"),
}


@register.simple_tag
def stale_seconds() -> int:
    return STALE_SECONDS


@register.simple_tag
@cache
def icon(name: str) -> str:
    return format_html(
        '<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', static("bedsite/icons.svg"), name
    )


@register.filter
def address(uuid: UUID, route: str) -> str:
    """Gives what `{% url route uuid %}` does at a tenth of the cost, for a link that every tile has."""
    return _sample_address(route).replace(_SAMPLE_ID, str(uuid))


@cache
def _sample_address(route: str) -> str:
    return reverse(route, args=[_SAMPLE_ID])


@register.simple_tag(takes_context=True)
def main_links(context: RequestContext) -> list[navigation.Link]:
    return navigation.links(context.request, navigation.MAIN)


@register.simple_tag(takes_context=True)
def ward_links(context: RequestContext, ward: Ward) -> list[navigation.Link]:
    return navigation.links(context.request, navigation.WARD, ward.uuid)


@register.simple_tag(takes_context=True)
def patient_links(context: RequestContext, patient: Patient) -> list[navigation.Link]:
    on_mat = patient.runs.filter(sensor=Sensor.MAT).exists()
    entries = [entry for entry in navigation.PATIENT if on_mat or entry.route != "patient-mat"]
    return navigation.links(context.request, entries, patient.uuid)


@register.simple_tag(takes_context=True)
def watched_ward(context: RequestContext) -> Ward | None:
    """The ward whose alerts this page shows and sounds, so that opening a form does not silence a nurse's screen."""
    request = getattr(context, "request", None)
    if not request or not getattr(getattr(request, "user", None), "sees_wards", False):
        return None
    if request.path.startswith(navigation.UNWATCHED):
        return None
    wards, patient = {ward.pk: ward for ward in own_wards.of_request(request)}, context.get("patient")
    ward = context.get("ward") or getattr(context.get("alert"), "ward", None)
    if isinstance(patient, Patient) and (stay := patient.stays.filter(end=None).values("bed__ward").first()):
        return wards.get(stay["bed__ward"])
    return (isinstance(ward, Ward) and wards.get(ward.pk)) or navigation.usual_ward(request)


@register.simple_tag(takes_context=True)
def heard_wards(context: RequestContext) -> list[Ward]:
    return hearing.heard_wards(context.request)


@register.simple_tag
def emergency_accesses(user: User) -> list[EmergencyAccess]:
    return own_wards.emergency_accesses(user.pk, timezone.now())


@register.simple_tag
def has_no_users() -> bool:
    return not User.objects.exists()


@register.simple_tag(takes_context=True)
def other_wards(context: RequestContext, ward: Ward) -> list[Ward]:
    return [other for other in own_wards.of_request(context.request) if other != ward]


@register.simple_tag
def last_stay(patient: Patient) -> Stay | None:
    return patient.stays.select_related("bed__ward").first()


@register.simple_tag
def made_up_until(patient: Patient) -> datetime | None:
    if not patient.simulated:
        return None
    spans = Summary.objects.filter(run__patient=patient, run__method=Run.MADE_UP, span=Summary.SPANS[1])
    last = spans.order_by("-time").values_list("time", flat=True).first()
    return last and last + timedelta(seconds=Summary.SPANS[1])


@register.simple_tag
def has_made_up_days(ward: Ward) -> bool:
    in_bed = Stay.objects.current().filter(bed__ward=ward, patient__simulated=True).values("patient")
    return Run.objects.filter(method=Run.MADE_UP, patient__in=in_bed).exists()


@register.filter
def moment(time: datetime | None) -> str:
    """Never "today" or "3 minutes ago", which turn false on a page that is left open or printed."""
    if not time:
        return ""
    local = timezone.localtime(time)
    return dateformat.format(local, "j M, H:i" if local.year == timezone.localdate().year else "j M Y, H:i")


@register.filter
def clock(time: datetime) -> str:
    """The time of day, with the date too unless it is within the last twelve hours."""
    return f"{timezone.localtime(time):%H:%M}" if timezone.now() - time < _HALF_A_DAY else moment(time)


@register.filter
def unix(time: datetime) -> str:
    """Whole seconds, for a script to count from."""
    return str(int(time.timestamp()))


@register.filter
def duration(length: timedelta | float | None) -> str:
    if not isinstance(length, timedelta | int | float):
        return ""
    seconds = round(length.total_seconds() if isinstance(length, timedelta) else length)
    if seconds < 60:
        return f"{seconds} s"
    hours, minutes = divmod(seconds // 60, 60)
    if hours >= 48:
        return f"{hours // 24} days"
    return " ".join(f"{count} {unit}" for count, unit in [(hours, "h"), (minutes, "min")] if count)


@register.filter
def age(patient: Patient) -> str:
    return f"{'about ' if patient.age_estimated else ''}{_age(patient.birth_date)}"


@register.filter
def born(patient: Patient) -> str:
    return "Not known" if patient.age_estimated else dateformat.format(patient.birth_date, "j M Y")


def _age(born: date) -> str:
    today = timezone.localdate()
    months = (today.year - born.year) * 12 + today.month - born.month - (today.day < born.day)
    if months >= 24:
        return f"{months // 12} years"
    count, unit = (months, "month") if months >= 2 else (max(0, (today - born).days), "day")
    return f"{count} {unit}{'' if count == 1 else 's'}"


@register.filter
def with_picker(field: forms.BoundField) -> forms.BoundField:
    """Dates and times get the browser's own picker, and a list gets words in place of Django's row of dashes."""
    widget = field.field.widget
    if picker := _PICKERS.get(type(widget)):
        widget.input_type, widget.format = picker
    elif type(widget) is forms.Select:
        blank = "Choose…" if field.field.required else "None"
        widget.choices = [(value, blank if label == _DASHES else label) for value, label in widget.choices]
    return field
