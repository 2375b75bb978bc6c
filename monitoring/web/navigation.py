"""The links in the masthead, and the tabs of a ward and of a patient."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.http import HttpRequest
from django.urls import reverse

from monitoring.web import own_wards
from patients.models import Ward


class Entry(NamedTuple):
    label: str
    route: str
    # The user's flags, of which any one shows it.
    needs: str = "is_clinician"
    about: str = ""


@dataclass
class Link:
    label: str
    url: str
    about: str
    current: bool = False


MAIN = [
    Entry("Ward", "wards"),
    Entry("Patients", "patients"),
    Entry("Studies", "studies:index", "is_doctor"),
    Entry("Admin", "manage", "is_admin"),
    Entry("Devices", "devices", "is_admin"),
    Entry("Wards and beds", "manage-wards", "is_admin"),
    Entry("Users", "users", "is_admin"),
    Entry("Alerting", "alerting", "is_admin"),
    Entry("Status", "status", "is_admin"),
    Entry("Faults", "faults", "is_clinician is_admin"),
    Entry("Emergency access", "emergency"),
]
WARD = [
    Entry("Beds", "ward"),
    Entry("Alerts", "ward-alerts"),
    Entry("Review", "ward-review"),
    Entry("Handover", "ward-handover"),
    Entry("Shift", "shift"),
    Entry("Admissions", "ward-admissions"),
]
PATIENT = [
    Entry("Overview", "patient"),
    Entry("Alerts", "patient-alerts"),
    Entry("Observations", "patient-observations"),
    Entry("Nights", "patient-nights"),
    Entry("Pressure", "patient-mat"),
    Entry("Notes", "patient-notes"),
    Entry("Recordings", "patient-uploads"),
    Entry("Marks", "studies:bedside"),
    Entry("Stays", "patient-stays"),
    Entry("Export", "exports"),
]
ADMIN = [
    Entry("Devices", "devices", "is_admin", "Register, assign, calibrate and check sensors."),
    Entry("Wards and beds", "manage-wards", "is_admin", "Names, time zones and beds."),
    Entry("Users", "users", "is_admin", "Roles, wards, passwords and wall displays."),
    Entry("Import lists", "import-beds", "is_admin", "Beds, devices and users from spreadsheets."),
    Entry("Single sign-on", "sso-groups", "is_admin", "The provider's groups, and who waits to be linked."),
    Entry("Status", "status", "is_admin", "Workers, queues, storage and backups."),
    Entry("Alerting", "alerting", "is_admin", "Escalation, channels, test alerts and statistics."),
    Entry("Deliveries", "deliveries", "is_admin", "Messages sent out, and those still waiting."),
    Entry("Audit trail", "audit", "is_admin", "Who saw or changed what, and flagged access."),
    Entry("HL7", "hl7", "is_admin", "The admissions feed, its units and beds, and results sent back."),
    Entry("FHIR destinations", "fhir-pushes", "is_admin", "Send readings to a record system."),
    Entry("Models", "studies:models", "is_admin", "Trained models, and which are in use."),
    Entry("Erasure", "erasure", "is_admin", "Remove a patient's whole record."),
    Entry("API reference", "api-reference", "is_admin", "Every route, for integrators."),
]
# Pages that carry no alert strip.
UNWATCHED = ("/manage/", "/accounts/", "/api/")
WARD_COOKIE = "ward"


def usual_ward(request: HttpRequest) -> Ward | None:
    """The one that this screen showed last, or else the user's first."""
    wards = own_wards.of_request(request)
    last = [ward for ward in wards if str(ward.uuid) == request.COOKIES.get(WARD_COOKIE)]
    return next(iter(last or wards), None)


def links(request: HttpRequest, entries: Iterable[Entry], *args: Any) -> list[Link]:
    """The current link is the one with the longest address that the page's own begins with."""
    allowed = (entry for entry in entries if any(getattr(request.user, flag, False) for flag in entry.needs.split()))
    found = [Link(entry.label, reverse(entry.route, args=args), entry.about) for entry in allowed]
    if above := [link for link in found if request.path.startswith(link.url)]:
        max(above, key=lambda link: len(link.url)).current = True
    return found
