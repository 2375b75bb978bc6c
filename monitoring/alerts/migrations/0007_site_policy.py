from typing import Any

import django.core.validators
import django.db.models.deletion
from django.db import migrations, models


def mark_own_waits(apps: Any, schema_editor: Any) -> None:
    """Naming a doctor on call also made a row, whose waits nobody chose."""
    chosen = apps.get_model("alerts", "WardChange").objects.filter(text__startswith="Escalation:").values("ward")
    usual = models.Q(high_minutes=2, medium_minutes=10, medium_minutes__isnull=False, low_minutes=None)
    apps.get_model("alerts", "Policy").objects.filter(models.Q(ward__in=chosen) | ~usual).update(own_waits=True)


class Migration(migrations.Migration):
    dependencies = [
        ("alerts", "0006_past_limits"),
        ("outbox", "0002_rank_and_cancelling"),
    ]

    operations = [
        migrations.AddField(
            model_name="policy",
            name="own_waits",
            field=models.BooleanField(default=False),
        ),
        migrations.AlterField(
            model_name="alert",
            name="kind",
            field=models.CharField(
                choices=[
                    ("hr_high", "Heart rate high"),
                    ("hr_low", "Heart rate low"),
                    ("rr_high", "Breathing rate high"),
                    ("rr_low", "Breathing rate low"),
                    ("spo2_low", "SpO₂ low"),
                    ("hr_trend", "Heart rate off baseline"),
                    ("rr_trend", "Breathing rate off baseline"),
                    ("irregular_pulse", "Irregular pulse"),
                    ("breathing_pause", "Breathing pause"),
                    ("no_signs_of_life", "No signs of life"),
                    ("fall", "Suspected fall"),
                    ("bed_exit", "Left the bed"),
                    ("sitting_up", "Sitting up"),
                    ("out_of_bed", "Not back in bed"),
                    ("restless", "Restless"),
                    ("turn_due", "Turn due"),
                    ("prone", "Lying prone"),
                    ("device_silent", "Sensor silent"),
                    ("devices_silent", "Several sensors silent"),
                    ("wearable_silent", "Wearable silent"),
                    ("wearable_late", "Wearable late"),
                    ("wearable_wearer", "Check who wears it"),
                    ("wrong_patient", "Check who is in the bed"),
                    ("no_device", "No sensor"),
                    ("not_seen", "Not seen in bed"),
                    ("poor_signal", "Poor signal"),
                    ("clock_wrong", "Sensor clock wrong"),
                    ("analysis_behind", "Analysis behind"),
                    ("messages_failing", "Messages not getting out"),
                    ("admission_waiting", "Admission waiting"),
                    ("feed_down", "Admissions not arriving"),
                    ("test", "Test alert"),
                ],
                max_length=20,
            ),
        ),
        migrations.CreateModel(
            name="SitePolicy",
            fields=[
                (
                    "high_minutes",
                    models.SmallIntegerField(
                        default=2,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(15),
                        ],
                    ),
                ),
                (
                    "medium_minutes",
                    models.SmallIntegerField(
                        blank=True,
                        default=10,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(120),
                        ],
                    ),
                ),
                (
                    "low_minutes",
                    models.SmallIntegerField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(480),
                        ],
                    ),
                ),
                ("id", models.SmallIntegerField(default=1, editable=False, primary_key=True, serialize=False)),
                (
                    "last_resort",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="outbox.channel",
                    ),
                ),
            ],
            options={
                "verbose_name": "default escalation",
                "constraints": [models.CheckConstraint(condition=models.Q(("id", 1)), name="one_site_policy")],
            },
        ),
        migrations.RunPython(mark_own_waits, migrations.RunPython.noop),
    ]
