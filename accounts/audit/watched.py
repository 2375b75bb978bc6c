"""The rows whose changes are recorded with old and new values. Admins read these, so no patient's row is here."""

from dataclasses import dataclass

from accounts.models import Entry

Kind = Entry.Kind


@dataclass(frozen=True)
class Watch:
    kind: str
    # A format string, given the row.
    name: str
    # Field names, apart by spaces. Those in `access` decide who sees what.
    shown: str = ""
    access: str = ""
    # Secrets and clinical values. Only that they changed is recorded, and the row's `shown_FIELD` if it has one.
    hidden: str = ""


WATCHED = {
    "accounts.User": Watch(
        Kind.USER,
        "User {0.username}",
        shown="username first_name last_name email totp_required",
        access="role is_admin is_active uses_sso wards",
    ),
    "patients.Ward": Watch(Kind.WARD, "Ward {0.name}", "name time_zone"),
    "patients.Bed": Watch(Kind.WARD, "Bed {0.name} of {0.ward}", "name ward"),
    "devices.Device": Watch(
        Kind.DEVICE,
        "Device {0.name}",
        shown="name kind method retired kg_per_unit places head mirrored",
        hidden="token_digest tare",
    ),
    "devices.Assignment": Watch(Kind.ASSIGNMENT, "Device {0.device} on {0.bed.ward}, bed {0.bed}", "start end primary"),
    "gateways.Route": Watch(Kind.DEVICE, "Connection of device {0.device}", "protocol source rate_hz"),
    "gateways.Enrolment": Watch(Kind.DEVICE, "Enrolment code of device {0.device}", "expires"),
    "outbox.Channel": Watch(Kind.CHANNEL, "Channel {0.name}", "name ward user transport", hidden="address secret"),
    "fhir.Push": Watch(Kind.CHANNEL, "FHIR destination of {0.ward}", "minutes paused", hidden="url authorization"),
    "alerts.Policy": Watch(
        Kind.SETTING, "Escalation on {0.ward}", "own_waits high_minutes medium_minutes low_minutes doctor_on_call"
    ),
    "alerts.SitePolicy": Watch(
        Kind.SETTING, "The site's escalation", "high_minutes medium_minutes low_minutes last_resort"
    ),
    "alerts.WardLimits": Watch(Kind.SETTING, "Alert limits of {0.ward}, {0}", hidden="values"),
    "hl7.Feed": Watch(Kind.SETTING, "The admissions feed", "number_type authority time_zone quiet_hours"),
    "hl7.Place": Watch(Kind.SETTING, "HL7 unit {0.unit}", "unit room bed_code facility ward bed naming"),
    "hl7.Destination": Watch(
        Kind.CHANNEL, "HL7 destination of {0.ward}", "url application facility minutes rates observations"
    ),
    "sso.Group": Watch(Kind.ACCESS, "Sign-on group {0.name}", "name role is_admin wards"),
    "sso.Identity": Watch(Kind.ACCESS, "Sign-on identity {0.subject}", "issuer user"),
}
