from typing import Any

from django.db import migrations, models


def keep_snapshots_uncompressed(apps: Any, editor: Any) -> None:
    """Each is rewritten every minute, and its arrays of floats hardly shrink."""
    if editor.connection.vendor == "postgresql":
        editor.execute("ALTER TABLE monitoring_snapshot ALTER COLUMN data SET STORAGE EXTERNAL")


class Migration(migrations.Migration):
    dependencies = [("monitoring", "0004_reading_chest")]

    operations = [
        migrations.AddField(model_name="cursor", name="next_reading", field=models.DateTimeField(null=True)),
        migrations.RunPython(keep_snapshots_uncompressed, migrations.RunPython.noop),
    ]
