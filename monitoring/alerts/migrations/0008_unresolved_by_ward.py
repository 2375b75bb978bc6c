from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("alerts", "0007_site_policy"),
        ("devices", "0001_initial"),
        ("patients", "0004_disputed_stays"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddIndex(
            model_name="alert",
            index=models.Index(condition=models.Q(("resolved", None)), fields=["ward"], name="unresolved_by_ward"),
        ),
    ]
