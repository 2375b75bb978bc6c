"""The gateway columns of a list of devices. A list connects a device once, and never changes whose data it takes."""

from django.core.exceptions import ValidationError

from analytics.readers.tables import plain
from devices.gateways.models import Route
from devices.gateways.views import RouteForm
from devices.models import Device
from monitoring.lists.planning import checked
from monitoring.lists.sheets import Column, Row

COLUMNS = [
    Column("protocol", f"Only for a device behind the gateway: {', '.join(Route.Protocol.values)}."),
    Column("source", "Its MQTT topics with semicolons between, or a Shake's IP address.", "topic, topics, mqtt topic"),
    Column("rate_hz", "For ESPHome: values a second.", "rate"),
]
_PROTOCOLS = {plain(word): value for value, label in Route.Protocol.choices for word in (value, label)}


class Routes:
    def __init__(self) -> None:
        self._stored = {route.device_id: route for route in Route.objects.all()}
        self._have_sent = set(Device.objects.exclude(contact=None).values_list("pk", flat=True))
        self._listed: dict[str, int] = {}

    def new_for(self, device: Device, row: Row) -> Route | None:
        """Unsaved. None if the row gives none, or the device is connected just so already."""
        if not (row.cells["protocol"] or row.cells["source"]):
            return None
        source = "\n".join(filter(None, map(str.strip, row.cells["source"].split(";"))))
        protocol = _PROTOCOLS.get(plain(row.cells["protocol"]), row.cells["protocol"])
        data = {"protocol": protocol, "source": source, "rate_hz": row.cells["rate_hz"].replace(",", ".")}
        stored = self._stored.get(device.pk)
        # The checks read every route, which is slow for a long list that is repeated.
        if stored and not RouteForm(data, instance=stored).has_changed():
            return None
        # The checks need a primary key, which a new device lacks.
        route = checked(RouteForm(data, instance=Route(device=Device(pk=device.pk or 0, kind=device.kind)))).instance
        if stored and _facts(stored) == _facts(route):
            return None
        if stored or device.pk in self._have_sent:
            raise ValidationError(f"{device} is connected in another way. Correct this row, or change it on its page.")
        for address in route.addresses:
            if (first := self._listed.setdefault(address, row.number)) != row.number:
                raise ValidationError(f"Row {first} already uses {address}.")
        route.device = device
        return route


def _facts(route: Route) -> tuple:
    return route.protocol, route.addresses, route.rate_hz
