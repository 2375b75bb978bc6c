"""Who would be left unguarded by a change. Admins read this, so it names beds and never patients."""

from collections import defaultdict
from collections.abc import Collection

from accounts.models import Role, User
from devices.models import Assignment, Device
from monitoring.alerts.models import Policy, Shift, SitePolicy
from monitoring.outbox import posting
from monitoring.outbox.models import Channel
from patients.models import Stay, Ward

_LAST_RESORT = "{} is the site's last resort. Alerts of a ward with nobody to tell will reach only its screens."


def without_device(device: Device) -> list[str]:
    occupied = Assignment.objects.current().filter(device=device, bed__in=Stay.objects.current().values("bed"))
    if not (placed := occupied.select_related("bed__ward").first()):
        return []
    where = f"The patient in bed {placed.bed} of {placed.bed.ward}"
    if device.kind == Device.WEARABLE:
        return [f"{where} wears this device, and will have no values or alerts from it."]
    return [f"{where} will not be monitored: no rates, and no alert if they stop breathing."] if placed.primary else []


def without_user(user: User, role: str = "", wards: Collection[Ward] = ()) -> list[str]:
    """The user would be left with only this role and these wards."""
    kept = {ward.pk for ward in wards}
    found = [
        f"{user} is on call for {ward}. Its alerts will reach no doctor until another is named."
        for ward in _on_call_for(user)
        if role != Role.DOCTOR or ward.pk not in kept
    ]
    found += [
        f"{user} has charge of {beds} on {ward}. Those alerts will go to the ward instead."
        for ward, beds in _charges_of(user).items()
        if role not in (Role.NURSE, Role.DOCTOR) or ward.pk not in kept
    ]
    if role not in (Role.NURSE, Role.DOCTOR) and SitePolicy.objects.filter(last_resort__user=user).exists():
        found.append(_LAST_RESORT.format(user))
    if user.is_display:
        lost = user.wards.all() if role != Role.DISPLAY else user.wards.exclude(pk__in=kept)
        found += [f"This wall display will stop showing and sounding the alerts of {ward}." for ward in lost]
    return found


def without_channel(channel: Channel) -> list[str]:
    last_resort = [_LAST_RESORT.format(channel)] if SitePolicy.objects.filter(last_resort=channel).exists() else []
    return _without_own_channel(channel) + last_resort


def _without_own_channel(channel: Channel) -> list[str]:
    if ward := channel.ward:
        if others := posting.usable(list(ward.channels.exclude(pk=channel.pk))):
            return [f"Alerts on {ward} will no longer reach {channel}, but only {', '.join(map(str, others))}."]
        return [f"{ward} will have no channel. Its alerts will reach only its screens, and staff who are on shift."]
    if not (user := channel.user):
        return []
    others = posting.usable(list(user.channels.exclude(pk=channel.pk)))
    left = ", ".join(map(str, others)) or ("email" if user.email and posting.email_is_on() else "")
    found = [f"Alerts will reach {user} only by {left}." if left else f"No alert will reach {user}."]
    found += [f"{user} is on call for {ward}." for ward in _on_call_for(user)]
    return found + [f"{user} has charge of {beds} on {ward}." for ward, beds in _charges_of(user).items()]


def _on_call_for(user: User) -> list[Ward]:
    policies = Policy.objects.filter(doctor_on_call=user, ward__members=user).select_related("ward")
    return [policy.ward for policy in policies.order_by("ward")] if user.is_doctor else []


def _charges_of(user: User) -> dict[Ward, str]:
    in_charge = Shift.objects.in_force().filter(nurse=user, nurse__is_active=True).values("patient")
    stays = Stay.objects.current().filter(patient__in=in_charge, bed__ward__members=user)
    names = defaultdict(list)
    for stay in stays.select_related("bed__ward").order_by("bed"):
        names[stay.bed.ward].append(stay.bed.name)
    return {ward: f"bed{'s' * (len(beds) > 1)} {', '.join(beds)}" for ward, beds in names.items()}
