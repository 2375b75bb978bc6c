from django.apps import AppConfig


class Hl7Config(AppConfig):
    name = "monitoring.hl7"

    def ready(self) -> None:
        from monitoring.hl7 import receivers  # noqa: F401
