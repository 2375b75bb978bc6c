from bedsite import keys
from bedsite.backups.schedule import Schedule
from monitoring.scheduler import every

_schedule = Schedule()


@every(seconds=10, label="Starting backups")
def start_backups() -> None:
    _schedule.tick()


@every(seconds=keys.ANNOUNCE_SECONDS, label="Noting the key in use")
def announce_key() -> None:
    keys.announce()
