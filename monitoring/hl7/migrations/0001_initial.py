import uuid

import django.core.validators
import django.db.models.deletion
import django.db.models.functions.text
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import patients.models.ward


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("monitoring", "0004_reading_chest"),
        ("observations", "0002_pregnancy"),
        ("patients", "0004_disputed_stays"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Feed",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "number_type",
                    models.CharField(default="MR", max_length=10, verbose_name="type of the record number"),
                ),
                ("authority", models.CharField(blank=True, max_length=100, verbose_name="authority that assigns it")),
                (
                    "time_zone",
                    models.CharField(blank=True, max_length=64, validators=[patients.models.ward.validate_time_zone]),
                ),
                (
                    "quiet_hours",
                    models.PositiveSmallIntegerField(
                        default=6,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(720),
                        ],
                        verbose_name="hours of silence that are a fault",
                    ),
                ),
                ("in_use", models.BooleanField(default=False)),
                ("heard", models.DateTimeField(editable=False, null=True)),
                ("listening", models.DateTimeField(editable=False, null=True)),
            ],
        ),
        migrations.CreateModel(
            name="Progress",
            fields=[
                (
                    "run",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="hl7_progress",
                        serialize=False,
                        to="monitoring.run",
                    ),
                ),
                ("until", models.DateTimeField()),
                ("finished", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="Visit",
            fields=[
                (
                    "patient",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="patients.patient",
                    ),
                ),
                ("number", models.CharField(blank=True, max_length=100)),
                ("moved", models.DateTimeField(null=True)),
                ("entered_as", models.DateTimeField(null=True)),
                ("described", models.DateTimeField(null=True)),
                ("ended_in_bed", models.DateTimeField(db_index=True, null=True)),
            ],
        ),
        migrations.CreateModel(
            name="Destination",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("url", models.CharField(max_length=300, verbose_name="address")),
                ("application", models.CharField(blank=True, max_length=100, verbose_name="receiving application")),
                ("facility", models.CharField(blank=True, max_length=100, verbose_name="receiving facility")),
                (
                    "minutes",
                    models.PositiveSmallIntegerField(
                        default=15,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(240),
                        ],
                        verbose_name="minutes between rates",
                    ),
                ),
                ("rates", models.BooleanField(default=True, verbose_name="send the sensors' rates")),
                ("observations", models.BooleanField(default=True, verbose_name="send nurses' observations")),
                ("since", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                (
                    "ward",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, related_name="hl7_destination", to="patients.ward"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Received",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("uuid", models.UUIDField(default=uuid.uuid4, editable=False, unique=True)),
                ("time", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                ("address", models.CharField(blank=True, max_length=45)),
                ("sender", models.CharField(blank=True, max_length=200)),
                ("control_id", models.CharField(blank=True, max_length=200)),
                ("code", models.CharField(blank=True, max_length=10)),
                ("unit", models.CharField(blank=True, max_length=100)),
                ("room", models.CharField(blank=True, max_length=100)),
                ("bed_code", models.CharField(blank=True, max_length=100)),
                ("digest", models.CharField(blank=True, db_index=True, max_length=64)),
                ("body_digest", models.CharField(blank=True, db_index=True, max_length=64)),
                ("departed", models.CharField(blank=True, db_index=True, max_length=64)),
                ("departed_at", models.DateTimeField(null=True)),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("applied", "Applied"),
                            ("waiting", "Waiting"),
                            ("passed_over", "Passed over"),
                            ("dismissed", "Dismissed"),
                            ("refused", "Refused"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "reason",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("unknown_bed", "The ward has no such bed."),
                            ("no_bed", "It names the ward, but no bed."),
                            ("occupied", "Another patient is in the bed."),
                            (
                                "out_of_order",
                                "It is dated before a later move of this patient, or a later stay in this bed.",
                            ),
                            ("future", "It is dated in the future."),
                            ("pre_admission", "It gives a bed to a patient whose class is pre-admission."),
                            ("other_person", "The record with this number has another name or date of birth."),
                            ("other_visit", "It ends another visit than the one for which the patient is in bed."),
                            ("no_birth_date", "It has no usable date of birth, on which the alert limits depend."),
                            ("number_taken", "Another record has the new number."),
                            ("too_late", "The admission is too old to be cancelled."),
                            ("alarm", "It would close an alarm, and the patient may still be in the bed."),
                            ("placed_by_hand", "It is no transfer, and the ward has put the patient in another bed."),
                            ("other_bed", "This update gives the patient another bed, and no transfer has come."),
                            (
                                "swaps_nobody",
                                "This swap gives each patient the bed that they have. It may name their old beds.",
                            ),
                            ("not_allowed", "Bedsite cannot make this change."),
                            ("behind", "An earlier message about this patient is waiting."),
                            ("fault", "Bedsite failed on it. The listener's log has the fault."),
                            ("other_unit", "Bedsite does not watch this unit or bed."),
                            ("no_location", "It names no unit."),
                            ("unknown_patient", "Bedsite has no record of this patient."),
                            ("not_in_bed", "The patient is in none of Bedsite's beds."),
                            ("not_staying", "It is about a pre-admission, an outpatient or a visit elsewhere."),
                            ("already_so", "Bedsite already agrees with it."),
                            ("outdated", "Newer details have been applied."),
                            ("other_event", "Bedsite does not act on this event."),
                            ("withdrawn", "The event was cancelled while it waited."),
                            ("resend", "It repeats an earlier message, under a new control id."),
                        ],
                        max_length=20,
                    ),
                ),
                ("detail", models.TextField(blank=True)),
                ("content", models.JSONField(null=True)),
                ("subject", models.SmallIntegerField(default=0)),
                ("due", models.DateTimeField(null=True)),
                (
                    "patient",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.CASCADE, related_name="+", to="patients.patient"
                    ),
                ),
                (
                    "settled_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "ward",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.SET_NULL, related_name="+", to="patients.ward"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Mention",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.TextField(db_index=True)),
                ("moves", models.BooleanField()),
                (
                    "bed",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.SET_NULL, related_name="+", to="patients.bed"
                    ),
                ),
                (
                    "ward",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.SET_NULL, related_name="+", to="patients.ward"
                    ),
                ),
                (
                    "message",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="mentions", to="hl7.received"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="SentObservation",
            fields=[
                (
                    "observation",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="hl7_sent",
                        serialize=False,
                        to="observations.observation",
                    ),
                ),
                (
                    "destination",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="hl7.destination"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="SentRates",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("time", models.DateTimeField()),
                ("hr", models.SmallIntegerField(null=True)),
                ("rr", models.SmallIntegerField(null=True)),
                (
                    "destination",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="hl7.destination"
                    ),
                ),
                (
                    "stay",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="patients.stay",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Place",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("uuid", models.UUIDField(default=uuid.uuid4, editable=False, unique=True)),
                ("unit", models.CharField(max_length=100)),
                ("room", models.CharField(blank=True, max_length=100)),
                ("bed_code", models.CharField(blank=True, max_length=100, verbose_name="bed")),
                ("facility", models.CharField(blank=True, max_length=100)),
                (
                    "naming",
                    models.CharField(
                        choices=[
                            ("bed", "By the bed: 3N^12^B is bed B"),
                            ("room", "By the room: 3N^12^B is bed 12"),
                            ("both", "By both: 3N^12^B is bed 12B or 12-B"),
                        ],
                        default="bed",
                        max_length=4,
                    ),
                ),
                (
                    "bed",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="patients.bed",
                    ),
                ),
                (
                    "ward",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="patients.ward",
                    ),
                ),
            ],
            options={
                "ordering": ["unit", "facility", "room", "bed_code"],
                "constraints": [
                    models.UniqueConstraint(
                        django.db.models.functions.text.Upper("unit"),
                        django.db.models.functions.text.Upper("room"),
                        django.db.models.functions.text.Upper("bed_code"),
                        django.db.models.functions.text.Upper("facility"),
                        name="hl7_place_once",
                        violation_error_message="This place is already mapped.",
                    )
                ],
            },
        ),
        migrations.AddIndex(
            model_name="received",
            index=models.Index(fields=["outcome", "time"], name="hl7_by_outcome"),
        ),
        migrations.AddConstraint(
            model_name="received",
            constraint=models.UniqueConstraint(
                condition=models.Q(("digest", ""), _negated=True), fields=("digest",), name="hl7_message_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="received",
            constraint=models.CheckConstraint(
                condition=models.Q(("outcome", "waiting"), ("content__isnull", True), _connector="OR"),
                name="hl7_content_only_while_waiting",
            ),
        ),
        migrations.AddConstraint(
            model_name="sentrates",
            constraint=models.UniqueConstraint(fields=("stay", "time"), name="hl7_rates_once"),
        ),
    ]
