from importlib import import_module

from django.apps import AppConfig
from django.conf import settings
from django.db.backends.signals import connection_created


class BedsiteConfig(AppConfig):
    name = "bedsite"

    def ready(self) -> None:
        # Not in the package's __init__, where it would slow the commands that need no Django.
        from bedsite import celery  # noqa: F401

        # The engine imports these on first use, which spares `bedsite analyse` a second. Here beds would wait for it.
        for name in ("interpolate", "linalg", "signal"):
            import_module(f"scipy.{name}")

        if not settings.EMBEDDED:
            from bedsite import timestamps

            connection_created.connect(timestamps.use_fast_loader)
