from django.apps import AppConfig


class AccountsConfig(AppConfig):
    name = "accounts"

    def ready(self) -> None:
        from accounts import checks, receivers  # noqa: F401
        from accounts.audit import changes, hooks

        hooks.connect()
        changes.connect()
