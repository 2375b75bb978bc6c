from django.apps import AppConfig


class SsoConfig(AppConfig):
    name = "monitoring.sso"

    def ready(self) -> None:
        from monitoring.sso import checks, emails  # noqa: F401
