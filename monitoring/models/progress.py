"""How far analysis has come, and what is left."""

from collections.abc import Sequence
from datetime import datetime

import psycopg
from django.db import connection, models

from devices import bulk
from devices.models import Device
from monitoring.models.findings import Run


class Cursor(models.Model):
    """Where a device's live analysis stands. It moves in the transaction that stores the readings."""

    device = models.OneToOneField(Device, models.CASCADE, primary_key=True, related_name="cursor")
    # The end and the identity of the last packet taken.
    position = models.DateTimeField(null=True)
    boot = models.CharField(max_length=40, blank=True)
    sequence = models.BigIntegerField(default=-1)
    # The engine at work, if there is one: its run, a digest of what it was set up for, and its time zero.
    run = models.ForeignKey(Run, models.SET_NULL, null=True, related_name="cursors")
    setup = models.CharField(max_length=32, blank=True)
    origin = models.DateTimeField(null=True)
    snapshot_position = models.DateTimeField(null=True)
    # Packets that end before this complete no reading, and can wait for those that do.
    next_reading = models.DateTimeField(null=True)
    # Why the device's samples cannot be analysed, in words for an admin.
    fault = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Analysed to {self.position}"


class Snapshot(models.Model):
    """The engine as it was at its cursor's `snapshot_position`."""

    device = models.OneToOneField(Device, models.CASCADE, primary_key=True, related_name="+")
    data = models.BinaryField()

    def __str__(self) -> str:
        return f"Snapshot of {len(self.data)} bytes"

    @classmethod
    def save_all(cls, snapshots: Sequence["Snapshot"]) -> None:
        if connection.vendor != "postgresql":
            bulk.save(snapshots)
        elif snapshots:
            # In binary, which Django's own cursor cannot send. As text they cost both sides several times as much.
            statement = (
                f"INSERT INTO {cls._meta.db_table} (device_id, data) VALUES (%s, %b) "
                "ON CONFLICT (device_id) DO UPDATE SET data = EXCLUDED.data"
            )
            connection.ensure_connection()
            with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
                cursor.executemany(statement, [(row.device_id, row.data) for row in snapshots])


class Backfill(models.Model):
    """A stretch of a device's past to analyse in the background: its packets came late, or its patient changed."""

    device = models.ForeignKey(Device, models.CASCADE, related_name="backfills")
    start = models.DateTimeField()
    end = models.DateTimeField()
    # When to hand it to a worker. Pushed back while one is on it, so that a lost task is sent again.
    due = models.DateTimeField()

    def __str__(self) -> str:
        return f"From {self.start} to {self.end}"


class Heartbeat(models.Model):
    """When the scheduler, or the analysis of a shard, last did its work. A shard's row is also its lock."""

    SCHEDULER = "scheduler"

    name = models.CharField(max_length=40, primary_key=True)
    time = models.DateTimeField()

    def __str__(self) -> str:
        return self.name

    @staticmethod
    def of_shard(shard: int) -> str:
        return f"shard {shard}"

    @classmethod
    def beat(cls, name: str, time: datetime) -> None:
        cls(name, time).save()
