"""What is wrong with the installation, worst first. Admins read this, so it names beds and never patients."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from django.conf import settings
from django.urls import reverse

from devices.faults.models import Fault
from devices.models import Device
from monitoring.alerts import escalation
from monitoring.alerts.kinds import Priority
from monitoring.alerts.models import Policy
from monitoring.backups import BackupStatus, backup_status, key_problems
from monitoring.hl7.status import FeedStatus, feed_status
from monitoring.manage import links, mail
from monitoring.manage.figures import Figures
from monitoring.outbox import problems as outbox
from monitoring.outbox.posting import email_is_on
from monitoring.web.names import isolated
from patients.models import Bed, Stay, Ward

HIGH, MEDIUM, LOW = Priority.HIGH, Priority.MEDIUM, Priority.LOW


class Link(NamedTuple):
    label: str
    url: str


@dataclass(frozen=True)
class Problem:
    priority: Priority
    text: str
    # Where it is mended.
    link: Link
    # Each bed, device or ward that has it.
    places: list[Link] = field(default_factory=list)


@dataclass(frozen=True)
class Survey:
    """The figures behind the problems, which /metrics gives too."""

    figures: Figures
    devices: list[links.Status]
    beds_occupied: int
    beds_unmonitored: list[Link]
    devices_losing_packets: list[Link]
    wards_without_escalation: list[Ward]
    wards_without_doctor: list[Ward]
    occupied_wards: set[int]
    mail_answers: bool
    feed: FeedStatus
    backup: BackupStatus
    key_problems: list[str]

    @classmethod
    def now(cls) -> "Survey":
        devices = sorted(links.statuses(Device.objects.filter(retired=None)), key=links.by_place)
        in_use = Bed.objects.filter(pk__in=Stay.objects.current().values("bed")).select_related("ward")
        occupied = list(in_use.order_by("ward__name", "sort_key"))
        occupied_wards = {bed.ward_id for bed in occupied}
        losses = links.heavy_losses([row.device for row in devices if row.sending])
        wards = list(Ward.objects.filter(pk__in=Bed.objects.values("ward")))
        return cls(
            figures=Figures.now(),
            devices=devices,
            beds_occupied=len(occupied),
            beds_unmonitored=list(_unmonitored(occupied, devices)),
            devices_losing_packets=[
                _device_link(row, f"{losses[row.device.pk]:.0%} lost") for row in devices if row.device.pk in losses
            ],
            wards_without_escalation=[ward for ward in wards if not escalation.ward_channels(ward)],
            wards_without_doctor=_without_doctor([ward for ward in wards if ward.pk in occupied_wards]),
            occupied_wards=occupied_wards,
            mail_answers=mail.answers(),
            feed=feed_status(),
            backup=backup_status(),
            key_problems=key_problems(),
        )

    @property
    def beds_monitored(self) -> int:
        return self.beds_occupied - len(self.beds_unmonitored)

    @property
    def problems(self) -> list[Problem]:
        """Within a priority, a cause comes before what it explains."""
        found = [*self._of_system(), *self._of_beds(), *self._of_messages(), *self._of_wards(), *self._of_devices()]
        return sorted(found, key=lambda problem: -problem.priority.rank)

    def _of_system(self) -> Iterator[Problem]:
        health, status = self.figures.health, Link("Status", reverse("status"))
        if not health.storing:
            yield Problem(HIGH, "The database cannot store the sensors' data, so no bed is monitored.", status)
        if not health.analysis:
            yield Problem(HIGH, "Analysis is stopped or behind, so beds have no new readings or alerts.", status)
        if not health.scheduler_runs:
            yield Problem(HIGH, "The scheduler is not running, so nothing is escalated or sent.", status)
        elif health.critical_faults:
            yield Problem(HIGH, "Work that alerts depend on is not being done.", status)
        for text in self.key_problems:
            yield Problem(HIGH, text, status)
        for text in self.backup.problems:
            yield Problem(MEDIUM, text, status)
        if self.figures.disk_is_low:
            yield Problem(MEDIUM, "The disk is nearly full. Once it is, monitoring stops.", status)
        if health.other_faults:
            yield Problem(MEDIUM, "Some background work is not being done.", status)

    def _of_beds(self) -> Iterator[Problem]:
        if beds := self.beds_unmonitored:
            text = f"{_count(len(beds), 'occupied bed has', 'occupied beds have')} no working sensor."
            yield Problem(HIGH, text, Link("Devices", reverse("devices") + "?show=attention"), beds)

    def _of_messages(self) -> Iterator[Problem]:
        if sentences := self.feed.problems:
            # A patient whose admission has not been applied is in a bed that nobody watches.
            priority = HIGH if self.feed.listener_dead or self.feed.waiting else MEDIUM
            yield Problem(priority, " ".join(sentences), Link("HL7 feed", reverse("hl7")))
        for each in outbox.problems():
            yield Problem(HIGH if each.urgent else MEDIUM, each.text, Link("Messages", each.url))
        alerting = Link("Alerting", reverse("alerting"))
        if not email_is_on():
            text = "No mail server is set (BEDSITE_EMAIL_URL), so no alert, invitation or password link is emailed."
            yield Problem(MEDIUM, text, alerting)
        elif not self.mail_answers and self.figures.health.scheduler_runs:
            text = "The mail server is not answering, or refuses Bedsite's sign-in. Emailed alerts reach nobody."
            log = f"The {'server' if settings.EMBEDDED else 'scheduler'}'s log says why."
            yield Problem(HIGH, f"{text} {log}", Link("Messages", reverse("deliveries")))

    def _of_wards(self) -> Iterator[Problem]:
        if wards := self.wards_without_escalation:
            priority = HIGH if any(ward.pk in self.occupied_wards for ward in wards) else MEDIUM
            text = f"{_count(len(wards), 'ward has', 'wards have')} nobody to escalate to."
            places = [Link(ward.name, reverse("channel-new")) for ward in wards]
            yield Problem(priority, text, Link("Alerting", reverse("alerting")), places)
        if wards := self.wards_without_doctor:
            text = f"{_count(len(wards), 'ward has', 'wards have')} patients, but no doctor on call who can be reached."
            places = [Link(ward.name, reverse("manage-ward", args=[ward.uuid])) for ward in wards]
            yield Problem(
                MEDIUM, f"{text} A ward's staff name one under Shift.", Link("Alerting", reverse("alerting")), places
            )

    def _of_devices(self) -> Iterator[Problem]:
        devices = reverse("devices")
        if losing := self.devices_losing_packets:
            text = f"{_count(len(losing), 'device is', 'devices are')} losing many packets. Check the network."
            yield Problem(MEDIUM, text, Link("Devices", f"{devices}?show=loss"), losing)
        if faults := Fault.objects.filter(closed=None).count():
            text = f"{_count(faults, 'fault report is', 'fault reports are')} open."
            yield Problem(LOW, text, Link("Faults", reverse("faults")))
        named = {link.url for link in self.beds_unmonitored}
        others = [_device_link(row, row.label.lower()) for row in self.devices if row.needs_attention]
        if others := [link for link in others if link.url not in named]:
            text = f"{_count(len(others), 'other device is', 'other devices are')} not working."
            yield Problem(LOW, text, Link("Devices", f"{devices}?show=attention"), others)


def _unmonitored(occupied: list[Bed], devices: list[links.Status]) -> Iterator[Link]:
    primaries = {row.assignment.bed_id: row for row in devices if row.assignment and row.assignment.primary}
    for bed in occupied:
        if not (row := primaries.get(bed.pk)):
            yield Link(f"{_place(bed)}: no sensor", reverse("manage-ward", args=[bed.ward.uuid]))
        elif row.needs_attention:
            yield _device_link(row, row.label.lower())


def _without_doctor(wards: list[Ward]) -> list[Ward]:
    return [policy.ward for policy in Policy.of_each(wards) if not escalation.doctors_channels(policy)]


def _device_link(row: links.Status, fault: str) -> Link:
    name = _place(row.assignment.bed) if row.assignment else isolated(row.device)
    return Link(f"{name}: {fault}", reverse("device", args=[row.device.uuid]))


def _place(bed: Bed) -> str:
    return f"{isolated(bed.ward)}, bed {isolated(bed)}"


def _count(number: int, one: str, several: str) -> str:
    return f"{number} {one if number == 1 else several}"
