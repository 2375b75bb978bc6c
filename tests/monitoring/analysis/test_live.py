from datetime import timedelta

import pytest
from django.db import connection
from django.db.models import F
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from analytics.engine import Engine
from devices.models import Assignment, StoredPacket
from devices.times import from_us
from monitoring.analysis import backfill, findings, retention, shards, summaries, track
from monitoring.models import Backfill, Cursor, Reading, Run
from monitoring.ward.sync import sync_of
from patients.models import Bed, Stay
from tests.support.streams import analyse_all, send, simulated_packets, stream
from tests.support.ward import days_ago, make_device, make_patient


def rows(**filters):
    return list(Reading.objects.filter(**filters).order_by("time").values_list("time", "state", "hr", "rr"))


def let_the_wait_pass():
    StoredPacket.objects.update(received=F("received") - track.WAIT_FOR_MISSING)
    analyse_all()


def start_of(packet):
    return from_us(packet.start_us)


def test_analysis_waits_for_a_missing_packet_and_then_moves_on(device, monkeypatch):
    monkeypatch.setattr(track, "WAIT_FOR_MISSING", timedelta(hours=1))
    packets = simulated_packets(30)
    send(device, packets[:10] + packets[11:])
    analyse_all()
    assert Cursor.objects.get().position == start_of(packets[10])
    let_the_wait_pass()
    assert Cursor.objects.get().position == from_us(packets[-1].end_us)


def test_late_packets_fill_the_hole_and_change_nothing_that_was_shown(device):
    packets = simulated_packets(300, rr=15)
    send(device, packets[:90] + packets[240:])
    let_the_wait_pass()
    shown, hole = rows(), (start_of(packets[92]), start_of(packets[238]))
    assert not rows(time__range=hole, rr__isnull=False)

    send(device, packets[90:240])
    analyse_all()
    assert rows() == shown
    backfill.fill(device)
    assert set(shown) < set(rows())
    filled = [rr for *_, rr in rows(time__range=hole) if rr]
    assert len(filled) > 40
    assert filled == pytest.approx([15] * len(filled), abs=2)
    assert not Backfill.objects.exists()


def test_backfills_are_handed_out_one_at_a_time_and_again_if_lost(device):
    other = make_device()
    for sensor in (device, other):
        backfill.request(sensor.pk, days_ago(1), days_ago(0.5))
    Backfill.objects.update(due=F("due") - timedelta(minutes=1))
    assert (backfill.claim_next(), backfill.claim_next()) == (device.pk, None)
    device.backfills.update(due=days_ago(1))
    assert backfill.claim_next() == device.pk
    backfill.fill(device)
    assert backfill.claim_next() == other.pk


def test_a_new_patient_gets_a_fresh_engine_and_only_their_own_samples(device, stay, bed):
    packets = simulated_packets(180)
    change = start_of(packets[90]) + timedelta(seconds=0.5)
    stay.discharge(change)
    newcomer = Stay.admit(make_patient(), bed, change)
    send(device, packets)
    analyse_all()
    assert max(rows(run__stay=stay))[0] <= change <= min(rows(run__stay=newcomer))[0]
    assert min(rows(run__stay=newcomer))[2:] == (None, None)


def test_a_back_dated_change_of_patient_moves_the_data(device, stay, bed):
    change = start_of(stream(device, 240)[120])
    summaries.catch_up(stay.runs.get())
    stay.discharge(change)
    newcomer = Stay.admit(make_patient(), bed, change)
    backfill.fill(device)
    assert max(rows(run__stay=stay))[0] <= change <= min(rows(run__stay=newcomer))[0]
    assert rows(run__stay=newcomer, rr__isnull=False)
    assert sum(stay.runs.get().summaries.filter(span=60).values_list("count", flat=True)) == len(rows(run__stay=stay))


def test_a_discharged_patient_leaves_the_beds_monitor_at_once(device, stay, bed):
    stream(device, 30)
    assert sync_of(bed.ward)["beds"]
    stay.discharge()
    Stay.admit(make_patient(), bed)
    assert sync_of(bed.ward)["beds"] == []


def test_after_a_move_the_old_beds_feed_does_not_follow_the_patient(device, stay, free_bed):
    stay.transfer(free_bed, timezone.now() - timedelta(seconds=31.5))
    stream(device, 90)
    assert max(rows())[0] <= stay.end
    assert sync_of(free_bed.ward)["beds"] == []


def test_a_second_sensor_is_analysed_but_not_shown(stay, bed):
    second = make_device()
    Assignment.begin(second, bed, days_ago(1), primary=False)
    stream(second, 30)
    assert rows(run__shown=False)
    assert sync_of(bed.ward)["beds"] == []


def test_a_pass_that_fails_to_commit_is_done_again_with_the_same_result(device, ward, monkeypatch, transactional_db):
    undisturbed = make_device(Bed.objects.create(ward=ward, name="9"))
    Stay.admit(make_patient(), undisturbed.assignments.get().bed, days_ago(1))
    packets = simulated_packets(100)
    send(undisturbed, packets)
    send(device, packets[:50])
    analyse_all()
    send(device, packets[50:])
    waiting = StoredPacket.objects.filter(stage=StoredPacket.Stage.WAITING)
    # A turn that ran out of time can leave packets that complete no reading, and those wait too.
    before = (Reading.objects.count(), waiting.count())
    assert waiting.filter(device=device, sequence__gte=50).count() == 50
    with monkeypatch.context() as patch:
        patch.setattr(findings.analysed_live, "send", lambda *args, **kwargs: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            analyse_all()
    assert (Reading.objects.count(), waiting.count()) == before
    analyse_all()
    assert rows(run__assignment__device=device) == rows(run__assignment__device=undisturbed)


def test_an_engine_that_fails_is_reported_and_stops_no_later_packet(device, monkeypatch):
    packets = simulated_packets(60)
    send(device, packets[:20])
    with monkeypatch.context() as patch:
        patch.setattr(Engine, "feed", lambda *args: 1 / 0)
        analyse_all()
    assert "failed" in Cursor.objects.get().fault
    send(device, packets[20:])
    analyse_all()
    assert rows()
    assert Cursor.objects.get().fault == ""


def test_a_setting_that_the_engine_refuses_is_shown_as_the_devices_fault(stay):
    stream(make_device(stay.bed, method="guesswork"), 5)
    assert "guesswork" in Cursor.objects.get().fault
    assert not Run.objects.exists()


def test_compaction_leaves_what_a_restart_must_replay(device, ward):
    packets = simulated_packets(500, end=days_ago(0.1))
    for part in (packets[:450], packets[450:470]):
        send(device, part)
        analyse_all()
    retention.compact()
    cursor = Cursor.objects.get()
    assert device.blocks.exists()
    assert device.packets.filter(start__lte=cursor.snapshot_position).exists()
    track.forget_engines()
    send(device, packets[470:])
    analyse_all()
    assert Cursor.objects.get().origin == cursor.origin
    assert all(rr for *_, rr in rows(time__gt=cursor.position))


def test_the_queries_of_a_pass_do_not_grow_with_its_beds(ward, settings, monkeypatch):
    settings.ANALYSIS_SHARDS = 1
    monkeypatch.setattr(track, "_TURN_SECONDS", 60)
    monkeypatch.setattr(track, "_SNAPSHOT_EVERY", timedelta(seconds=1))
    monkeypatch.setattr(shards, "_HEARTBEAT_EVERY", timedelta(0))

    def queries(beds):
        stays = [Stay.admit(make_patient(), Bed.objects.create(ward=ward, name=n), days_ago(1)) for n in beds]
        devices, packets = [make_device(stay.bed) for stay in stays], simulated_packets(18)
        for part in (packets[:12], packets[12:]):
            for device in devices:
                send(device, part)
            with CaptureQueriesContext(connection) as captured:
                shards.analyse(0)
        # The active models are looked up every few seconds, whatever the number of beds.
        return sum("sitemodel" not in query["sql"] for query in captured)

    assert queries("AB") == queries("CDEFGHI")


def test_packets_wait_until_they_complete_a_reading_but_not_for_ever(device, monkeypatch):
    monkeypatch.setattr(track, "WAIT_FOR_MISSING", timedelta(hours=1))
    packets, progress = simulated_packets(7), []
    for packet in packets:
        send(device, [packet])
        analyse_all()
        progress.append((Cursor.objects.get().sequence, len(rows())))
    assert progress == [(0, 0), (0, 0), (2, 1), (2, 1), (2, 1), (5, 2), (5, 2)]
    let_the_wait_pass()
    assert Cursor.objects.get().sequence == 6
