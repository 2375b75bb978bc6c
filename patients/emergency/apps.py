from django.apps import AppConfig


class EmergencyConfig(AppConfig):
    name = "patients.emergency"

    def ready(self) -> None:
        from patients.emergency import readmissions  # noqa: F401
