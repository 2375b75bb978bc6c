from monitoring.lists.beds import Beds
from monitoring.lists.devices import Devices
from monitoring.lists.planning import Importer
from monitoring.lists.users import Users

# In the order in which a new hospital needs them.
KINDS: dict[str, type[Importer]] = {kind.noun: kind for kind in (Beds, Devices, Users)}
