"""A list registers devices and gives a bed to those that have none. It never moves one: the list may be out of date."""

from django.core.exceptions import ValidationError

from analytics.readers.tables import plain
from analytics.terms import Sensor
from devices.gateways.models import Route
from devices.models import Assignment, Device
from monitoring.lists import routes
from monitoring.lists.beds import BED_HEADINGS, WARD_HEADINGS
from monitoring.lists.names import Index, as_typed, folded
from monitoring.lists.planning import Importer, Outcome, Step, checked
from monitoring.lists.sheets import Column, Layout, Row
from monitoring.manage import methods
from monitoring.manage.device_forms import RegisterForm
from patients.models import Bed, Stay

_KIND_CHOICES = dict(Device._meta.get_field("kind").choices or [])
_KINDS = {
    **{plain(str(word)): kind for kind, label in _KIND_CHOICES.items() for word in (kind, label)},
    "loadcell": Sensor.LOAD_CELLS.value,
    **dict.fromkeys(["forcesensor", "fsr", "fibremat", "fibermat"], Sensor.FORCE.value),
    **dict.fromkeys(["oximeter", "pulseoximeter"], Device.WEARABLE),
}
_IS_PRIMARY = {"": True, "primary": True, "main": True, "second": False, "secondary": False}


class Devices(Importer):
    noun = "devices"
    layout = Layout(
        titles=["devices", "device", "devicelist", "sensors"],
        columns=[
            Column(
                "name",
                "What is on its label, such as a serial number.",
                "device name, sensor name, device, serial, serial number, serial no, sn, device id, sensor id",
            ),
            Column(
                "kind",
                f"One of {', '.join(_KIND_CHOICES)}.",
                "type, device type, device kind, sensor type, sensor kind, sensor",
            ),
            Column("ward", "Leave it empty for a spare.", WARD_HEADINGS),
            Column("bed", "A bed that the ward already has.", BED_HEADINGS),
            Column("use", "Write second for a sensor that is recorded but not shown. Empty means primary.", "used as"),
            *routes.COLUMNS,
        ],
        needed=[["name"], ["kind"]],
        example=[
            ["PZ-0001", "piezo", "Birch", "1", ""],
            ["LC-0002", "load-cells", "Birch", "2", ""],
            ["PM-0003", "mat", "Birch", "2", "second"],
            ["PZ-0004", "piezo", "", "", ""],
        ],
    )

    def prepare(self) -> None:
        self._devices = Index(((device.name, device) for device in Device.objects.all()), folded)
        current = list(Assignment.objects.current().select_related("device", "bed__ward"))
        self._placed = {each.device_id: each for each in current}
        self._primaries = {each.bed_id: str(each.device) for each in current if each.primary}
        self._taken_off = set(Assignment.objects.exclude(end=None).values_list("device", "bed"))
        self._occupied = set(Stay.objects.current().values_list("bed", flat=True))
        self._routes = routes.Routes()
        self._listed: dict[str, int] = {}
        self._given_second: dict[int, Bed] = {}

    def step(self, row: Row) -> Step:
        if not (name := as_typed(row.cells["name"])):
            raise ValidationError("The device's name is missing.")
        there = self._devices.find(name)
        if (first := self._listed.setdefault(there.name if there else folded(name), row.number)) != row.number:
            raise ValidationError(f"Row {first} already has {name}.")
        kind, bed = _kind(row.cells["kind"]), self._bed(row)
        if (primary := _IS_PRIMARY.get(plain(row.cells["use"]))) is None:
            raise ValidationError(f"The use must be primary or second, not “{row.cells['use']}”.")
        primary = primary and kind != Device.WEARABLE
        device = there or checked(RegisterForm({"name": name, "kind": kind})).instance
        if there:
            step = self._known(there, kind, bed, primary, use_given=bool(row.cells["use"]))
        elif bed:
            step = self._fit(Outcome.NEW, device, bed, primary)
        else:
            step = Step(Outcome.NEW, f"{device} ({kind}), on no bed.", device.save)
        return _connected(step, route) if (route := self._routes.new_for(device, row)) else step

    def notes(self) -> list[str]:
        return [
            f"{_where(bed)} has a second sensor but no primary one, so its ward will see no readings."
            for pk, bed in self._given_second.items()
            if pk not in self._primaries
        ]

    def _bed(self, row: Row) -> Bed | None:
        ward, bed = row.cells["ward"], row.cells["bed"]
        if bed and not ward:
            raise ValidationError(f"Bed {bed} needs its ward. Give it on every row, with no merged cells.")
        if ward and not bed:
            raise ValidationError("The bed is missing. For a spare, leave the ward empty too.")
        return self.places.bed(ward, bed) if bed else None

    def _known(self, device: Device, kind: str, bed: Bed | None, primary: bool, *, use_given: bool) -> Step:
        placed = self._placed.get(device.pk)
        if device.retired:
            raise ValidationError(f"{device} is retired. Remove this row.")
        if device.kind != kind:
            raise ValidationError(f"{device} is registered as {device.kind}, not {kind}. A kind cannot be changed.")
        if placed and bed and (placed.bed != bed or (use_given and placed.primary != primary)):
            raise ValidationError(
                f"{device} is on {_where(placed.bed, placed.primary)}, and a list never moves a device. "
                "Correct this row, or move it on its page."
            )
        if placed or not bed:
            where = _where(placed.bed, placed.primary) if placed else "no bed"
            return Step(Outcome.UNCHANGED, f"{device} ({kind}), on {where}.")
        if (device.pk, bed.pk) in self._taken_off:
            raise ValidationError(
                f"{device} was taken off {_where(bed)}. Correct this row, or put it back on its page."
            )
        return self._fit(Outcome.CHANGED, device, bed, primary)

    def _fit(self, outcome: Outcome, device: Device, bed: Bed, primary: bool) -> Step:
        warnings = []
        if primary:
            if other := self._primaries.get(bed.pk):
                raise ValidationError(
                    f"{_where(bed)} already has the primary sensor {other}. Correct the bed, or write second under use."
                )
            self._primaries[bed.pk] = str(device)
            warnings = methods.drawbacks(device.method)
        elif device.kind != Device.WEARABLE:
            self._given_second[bed.pk] = bed
        if bed.pk in self._occupied:
            warnings.append("This bed has a patient. What the device sends from now on goes into their record.")
        text = f"{device} ({device.kind}), put on {_where(bed, primary)}."
        return Step(outcome, text, lambda: _put_on(device, bed, primary), warnings)


def _connected(step: Step, route: Route) -> Step:
    def action() -> None:
        if step.action:
            step.action()
        route.save()

    outcome = Outcome.NEW if step.outcome == Outcome.NEW else Outcome.CHANGED
    return Step(outcome, f"{step.text} {route}, from {', '.join(route.addresses)}.", action, step.warnings)


def _put_on(device: Device, bed: Bed, primary: bool) -> None:
    if not device.pk:
        device.save()
    else:
        # A nurse may have fitted this spare since the list was checked, and `begin` would take it from that bed.
        Bed.lock(bed)
        Device.objects.select_for_update(no_key=True).get(pk=device.pk)
        if device.assignments.filter(end=None).exists():
            raise ValidationError(f"{device} has just been put on a bed by someone else.")
    Assignment.begin(device, bed, primary=primary)


def _kind(cell: str) -> str:
    if kind := _KINDS.get(plain(cell)):
        return kind
    fault = f"“{cell}” is not a kind of device" if cell else "The kind is missing"
    raise ValidationError(f"{fault}. Use one of {', '.join(_KIND_CHOICES)}.")


def _where(bed: Bed, primary: bool = True) -> str:
    return f"{bed.ward}, bed {bed}{'' if primary else ' (not primary)'}"
