from django.apps import AppConfig


class Hl7Config(AppConfig):
    name = "monitoring.hl7"

    def ready(self) -> None:
        from monitoring.hl7 import receivers  # noqa: F401
        from monitoring.hl7.results import transport
        from monitoring.outbox import transports
        from monitoring.outbox.models import Transport

        transports.register(Transport.MLLP, check=transport.check, send=transport.send)
