from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0003_stay_order"),
    ]

    operations = [
        migrations.AddField(
            model_name="stay",
            name="disputed_since",
            field=models.DateTimeField(editable=False, null=True),
        ),
    ]
