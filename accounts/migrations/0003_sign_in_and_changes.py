from typing import Any

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import accounts.encryption

# Added in plain SQL. On SQLite, Django would copy the whole trail once for each, and lose its append-only trigger.
ENTRY_COLUMNS = {
    "field": "varchar(40) DEFAULT ''",
    "kind": "varchar(20) DEFAULT ''",
    "new": "text DEFAULT ''",
    "old": "text DEFAULT ''",
    "self_granted": "boolean DEFAULT false",
    "subject": "text DEFAULT ''",
}
# Each field of Authenticator, and its name in django-otp's TOTPDevice.
KEY_FIELDS = {
    "user_id": "user_id",
    "key": "key",
    "confirmed": "confirmed",
    "drift": "drift",
    "last_step": "last_t",
    "failures": "throttling_failure_count",
    "failed": "throttling_failure_timestamp",
}


def move_keys(apps: Any, editor: Any) -> None:
    plain = apps.get_model("otp_totp.TOTPDevice").objects.using(editor.connection.alias)
    encrypted = apps.get_model("accounts.Authenticator").objects.using(editor.connection.alias)
    # Of a user's several, sign-in used the first that was confirmed.
    for device in {device.user_id: device for device in plain.order_by("confirmed", "-pk")}.values():
        encrypted.create(**{ours: getattr(device, theirs) for ours, theirs in KEY_FIELDS.items()})
    # Deleted rows would otherwise stay in the database's files.
    if editor.connection.vendor == "sqlite":
        editor.execute("PRAGMA secure_delete = ON")
        plain.all().delete()
    else:
        editor.execute("TRUNCATE otp_totp_totpdevice")
        # Indexes are made after this step, and cannot be while checks of foreign keys are pending.
        editor.connection.check_constraints()


def move_keys_back(apps: Any, editor: Any) -> None:
    plain = apps.get_model("otp_totp.TOTPDevice").objects.using(editor.connection.alias)
    for app in apps.get_model("accounts.Authenticator").objects.using(editor.connection.alias):
        if not app.key:
            raise RuntimeError("A two-step key cannot be decrypted. Give the server its earlier encryption key.")
        plain.create(name="app", **{theirs: getattr(app, ours) for ours, theirs in KEY_FIELDS.items()})
    editor.connection.check_constraints()


def drop_axes(apps: Any, editor: Any) -> None:
    """django-axes counted failed sign-ins, by names that are often passwords typed in the wrong box."""
    for table in ("accessattemptexpiration", "accessattempt", "accessfailurelog", "accesslog"):
        editor.execute(f"DROP TABLE IF EXISTS axes_{table}")
    editor.execute("DELETE FROM django_migrations WHERE app = 'axes'")


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0002_submission"),
        ("otp_totp", "0003_add_timestamps"),
    ]

    operations = [
        migrations.SeparateDatabaseAndState(
            database_operations=[
                migrations.RunSQL(
                    f'ALTER TABLE accounts_entry ADD COLUMN "{name}" {kind} NOT NULL',
                    f'ALTER TABLE accounts_entry DROP COLUMN "{name}"',
                )
                for name, kind in ENTRY_COLUMNS.items()
            ],
            state_operations=[
                migrations.AddField(
                    model_name="entry",
                    name="field",
                    field=models.CharField(blank=True, db_default="", default="", max_length=40),
                ),
                migrations.AddField(
                    model_name="entry",
                    name="kind",
                    field=models.CharField(
                        blank=True,
                        choices=[
                            ("access", "Roles, wards and sign-in"),
                            ("user", "Users' details"),
                            ("ward", "Wards and beds"),
                            ("device", "Devices"),
                            ("assignment", "Devices on beds"),
                            ("channel", "Channels and destinations"),
                            ("setting", "Settings"),
                        ],
                        db_default="",
                        default="",
                        max_length=20,
                    ),
                ),
                migrations.AddField(
                    model_name="entry",
                    name="new",
                    field=models.TextField(blank=True, db_default="", default=""),
                ),
                migrations.AddField(
                    model_name="entry",
                    name="old",
                    field=models.TextField(blank=True, db_default="", default=""),
                ),
                migrations.AddField(
                    model_name="entry",
                    name="self_granted",
                    field=models.BooleanField(db_default=False, default=False),
                ),
                migrations.AddField(
                    model_name="entry",
                    name="subject",
                    field=models.TextField(blank=True, db_default="", default=""),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Guess",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(db_index=True, max_length=64)),
                (
                    "source",
                    models.CharField(
                        choices=[
                            ("own", "A browser in which they have signed in"),
                            ("colleagues", "A browser in which only others have signed in"),
                            ("unknown", "Any other browser"),
                        ],
                        max_length=10,
                    ),
                ),
                ("browser", models.CharField(max_length=64)),
                ("address", models.CharField(max_length=45)),
                ("time", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
            ],
        ),
        migrations.AddField(
            model_name="entry",
            name="subject_id",
            field=models.UUIDField(null=True),
        ),
        migrations.AddField(
            model_name="user",
            name="uses_sso",
            field=models.BooleanField(
                db_default=False, default=False, editable=False, verbose_name="signs in by single sign-on"
            ),
        ),
        migrations.AlterField(
            model_name="entry",
            name="action",
            field=models.CharField(
                choices=[
                    ("viewed", "Viewed"),
                    ("changed", "Changed"),
                    ("exported", "Exported"),
                    ("erased", "Erased"),
                    ("refused", "Refused"),
                    ("emergency_access", "Took emergency access"),
                    ("readmitted", "Readmitted from another ward"),
                    ("signed_in", "Signed in"),
                    ("signed_out", "Signed out"),
                    ("failed_sign_in", "Failed to sign in"),
                ],
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="entry",
            name="channel",
            field=models.CharField(
                choices=[
                    ("page", "Page"),
                    ("api", "API"),
                    ("socket", "Socket"),
                    ("fhir", "FHIR"),
                    ("system", "System"),
                    ("sso", "Single sign-on"),
                ],
                max_length=10,
            ),
        ),
        migrations.CreateModel(
            name="Authenticator",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", accounts.encryption.EncryptedTextField()),
                ("confirmed", models.BooleanField(default=False)),
                ("drift", models.SmallIntegerField(default=0)),
                ("last_step", models.BigIntegerField(default=-1)),
                ("failures", models.PositiveIntegerField(default=0)),
                ("failed", models.DateTimeField(null=True)),
                (
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="SelfGrant",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("ward", models.UUIDField(null=True)),
                ("role_before", models.CharField(blank=True, max_length=10)),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="self_grants",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="KnownBrowser",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("browser", models.CharField(max_length=64)),
                ("signed_in", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("browser", "user"), name="browser_known_once")],
            },
        ),
        migrations.RunPython(move_keys, move_keys_back),
        migrations.RunPython(drop_axes, migrations.RunPython.noop),
    ]
