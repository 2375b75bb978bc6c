import django.db.models.deletion
from django.apps.registry import Apps
from django.db import migrations, models


def forget_quoted_values(apps: Apps, schema_editor: object) -> None:
    """Such a refusal quoted a patient's value on a page that admins see."""
    contacts = apps.get_model("devices", "Contact").objects
    quoting = contacts.filter(refusal_code__in=["ignored", "misdated"], refusal__contains=" is outside ")
    quoting.update(refusal="a record was ignored: its value is out of range")


class Migration(migrations.Migration):
    dependencies = [
        ("devices", "0001_initial"),
        ("gateways", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="PassedOver",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.TextField()),
                ("reason", models.TextField()),
                ("count", models.BigIntegerField(default=0)),
                ("last", models.DateTimeField()),
                (
                    "device",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="passed_over", to="devices.device"
                    ),
                ),
            ],
            options={
                "ordering": ["-last", "name"],
            },
        ),
        migrations.RunPython(forget_quoted_values, migrations.RunPython.noop),
    ]
