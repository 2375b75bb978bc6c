"""Takes an unacknowledged alert along its ward's chain. The next deadline is in the row, so a restart loses nothing."""

from datetime import datetime, timedelta
from enum import IntEnum
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import receiver
from django.utils import timezone

from accounts.models import User
from monitoring.alerts import raising
from monitoring.alerts.kinds import Kind, Priority
from monitoring.alerts.models import Alert, Policy, Shift, SitePolicy, Step, Suspension
from monitoring.outbox import posting
from monitoring.outbox.models import Channel, Message
from monitoring.queries import compiled_once
from monitoring.scheduler import for_each
from patients.models import Ward

TEST_LASTS = timedelta(minutes=10)
# Past the end of the chain, the ward and the doctor are reminded at this many times the policy's wait.
_REMINDER_WAITS = 3


class Link(IntEnum):
    NURSE = 0
    WARD = 1
    DOCTOR = 2


def due() -> QuerySet[Alert]:
    return _due_at(timezone.now())


def _due_at(now: datetime) -> QuerySet[Alert]:
    suspended = Suspension.objects.silencing(now).values("patient")
    return Alert.objects.filter(status=Alert.Status.OPEN, escalate_at__lte=now).exclude(patient__in=suspended)


_rows_due_at = compiled_once(_due_at)


def escalate_due() -> None:
    for_each(sorted(_rows_due_at(timezone.now()), key=lambda alert: -alert.rank), _take_next_step)


@receiver(posting.about_to_send)
def _bring_up_to_date(message: Message, **_: Any) -> None:
    """A late message must not ask for an answer that was given, or name a bed that the patient has left."""
    try:
        alert = Alert.objects.select_related("ward", "bed", "patient").filter(uuid=UUID(message.topic)).first()
    except ValueError:
        return
    if alert is None or alert.resolved:
        posting.cancel(message.topic, "The alert was resolved.")
    elif alert.ward_id != message.ward_id:
        posting.cancel(message.topic, "The patient moved to another ward.", pk=message.pk)
    # A test is there to prove every channel, whoever has answered it.
    elif alert.status == Alert.Status.ACKNOWLEDGED and alert.kind != Kind.TEST:
        posting.cancel(message.topic, "The alert was acknowledged.", pk=message.pk)
    else:
        posting.reword(message, *_wording(alert))


@transaction.atomic
def send_test(ward: Ward, by: User) -> Alert:
    """Rings on the ward's screens, and goes to every link of the chain at once."""
    Ward.objects.select_for_update(no_key=True).get(pk=ward.pk)
    for earlier in Alert.objects.active().filter(ward=ward, kind=Kind.TEST):
        raising.withdraw(earlier, Alert.Outcome.ENDED)
    now, detail = timezone.now(), f"A test by {by}. No patient needs help."
    alert = ward.alerts.create(kind=Kind.TEST, priority=Priority.MEDIUM, detail=detail, onset=now)
    with alert.changing():
        alert.record(Step.Action.RAISED, by, detail)
        policy = Policy.of(ward)
        for link in Link:
            _tell(alert, link, policy)
    return alert


def ward_channels(ward: Ward) -> list[Channel]:
    """The ward's own, or failing those its nurses on shift, or failing those the site's last resort."""
    return posting.usable(list(ward.channels.all())) or _nurses_channels(ward) or last_resort()


def last_resort() -> list[Channel]:
    channel = SitePolicy.get().last_resort
    return posting.usable([channel]) if channel and (channel.user is None or channel.user.is_clinician) else []


def doctors_channels(policy: Policy) -> list[Channel]:
    doctor = policy.doctor_on_call
    return posting.channels_of(doctor) if doctor and doctor.wards.filter(pk=policy.ward_id).exists() else []


def _take_next_step(alert: Alert) -> None:
    with alert.changing():
        now = timezone.now()
        if alert.status != Alert.Status.OPEN or not alert.escalate_at or alert.escalate_at > now:
            return
        policy = Policy.of(alert.ward)
        if not (wait := policy.wait(alert.priority)):
            Alert.objects.filter(pk=alert.pk).update(escalate_at=None)
            return
        step = alert.escalations
        # Nobody waits on a nurse who was never told.
        if step == Link.NURSE and not (alert.patient_id and _tell(alert, Link.NURSE, policy)):
            step = Link.WARD
        # Equipment is not a doctor's concern.
        last = Link.WARD if alert.technical else Link.DOCTOR
        doctor_told = step >= Link.DOCTOR and not alert.technical and _tell(alert, Link.DOCTOR, policy)
        if step != Link.NURSE and not (step == Link.DOCTOR and doctor_told):
            _tell(alert, Link.WARD, policy)
        alert.escalations, alert.escalate_at = step + 1, now + wait * (_REMINDER_WAITS if step >= last else 1)


def _tell(alert: Alert, link: Link, policy: Policy) -> bool:
    if link == Link.NURSE:
        who, channels = "assigned nurse", _nurses_channels(alert.ward, alert.patient_id)
    elif link == Link.WARD:
        who, channels = "ward", ward_channels(alert.ward)
    else:
        who, channels = "doctor on call", doctors_channels(policy)
    for channel in channels:
        _post(alert, channel, link)
    names = ", ".join(dict.fromkeys(str(channel.user or channel) for channel in channels))
    alert.record(Step.Action.ESCALATED, text=f"To the {who}: {names or 'nobody, or nobody with an address'}.")
    return bool(channels)


def _nurses_channels(ward: Ward, patient_id: int | None = None) -> list[Channel]:
    shifts = Shift.objects.in_force().filter(patient__stays__end=None, patient__stays__bed__ward=ward)
    if patient_id:
        shifts = shifts.filter(patient=patient_id)
    nurses = ward.members.filter(pk__in=shifts.values("nurse"))
    return [channel for nurse in nurses for channel in posting.channels_of(nurse)]


def _post(alert: Alert, channel: Channel, link: Link) -> None:
    subject, text, facts = _wording(alert)
    posting.notify(
        channel,
        subject,
        text,
        facts | {"step": link.name.lower()},
        label=f"{'Test alert' if alert.kind == Kind.TEST else 'Alert'}, {link.name.lower()} step",
        about=_about(alert),
        ward=alert.ward,
        patient_id=alert.patient_id,
        topic=str(alert.uuid),
        rank=alert.rank,
    )


def _about(alert: Alert) -> str:
    """For the delivery log. Admins read it, so it gives the kind of alert only for equipment."""
    what, bed = alert.label if alert.technical else "Patient alert", f", bed {alert.bed}" if alert.bed else ""
    raised = alert.raised.astimezone(alert.ward.zone)
    return f"{what}{bed}, {alert.priority} priority, raised {raised:%H:%M on %d %b} ({alert.uuid.hex[:8]})"


def _wording(alert: Alert) -> tuple[str, str, dict[str, Any]]:
    """The subject, text and facts. They name the ward and the bed: never the patient, a reading or a comment."""
    ward, simulated = alert.ward, bool(alert.patient and alert.patient.simulated)
    place = f"{ward}, bed {alert.bed}" if alert.bed else str(ward)
    what = alert.label + " (experimental)" * alert.experimental + " (simulated patient)" * simulated
    url = settings.SITE_URL and settings.SITE_URL + alert.get_absolute_url()
    raised = f"Raised at {alert.raised.astimezone(ward.zone):%H:%M on %d %b}"
    state = "This is a test: no patient needs help." if alert.kind == Kind.TEST else f"{raised}, and needs an answer."
    facts = {
        "version": 1,
        "alert": str(alert.uuid),
        "kind": alert.kind,
        "priority": alert.priority,
        "technical": alert.technical,
        "experimental": alert.experimental,
        "simulated": simulated,
        "ward": ward.name,
        "bed": alert.bed and alert.bed.name,
        "raised": alert.raised.isoformat(),
        "url": url or None,
    }
    return f"{alert.priority.capitalize()} priority: {place}: {what}", f"{place}: {what}. {state}\n{url}".strip(), facts
