import csv
import io
import json
from datetime import timedelta

import pytest
from django.core.files.base import ContentFile
from django.utils import timezone

from bedsite.cli import main
from monitoring.models import Reading, Run
from monitoring.studies import jobs, tasks
from monitoring.studies.models import Mark, Pairing, Reference, Report
from monitoring.studies.sources import UploadSource
from patients.emergency.models import EmergencyAccess
from tests.monitoring.studies.conftest import admit, rates_file, upload_for
from tests.support.streams import stream


@pytest.fixture
def attach(visit, doctor):
    """A monitor's steady rates, trusted by the clocks."""

    def attach_(source, file=None, user=doctor, **fields):
        page = visit(user, "source", source.uuid, post={"kind": "rates", "file": file or rates_file(), **fields})
        reference = page.context["reference"]
        visit(user, "reference", reference.uuid, post={"action": "clocks"})
        return reference

    return attach_


@pytest.fixture
def report_on(visit, doctor):
    def report_on_(*references, methods=(Report.RECORDED,), user=doctor):
        return visit(user, "index", post={"references": [one.uuid for one in references], "methods": methods})

    return report_on_


@pytest.fixture
def upload(patient, doctor):
    return upload_for(patient, doctor)


def figures(page, vital, method=Report.RECORDED):
    return next(section for section in page.context["sections"] if section.vital == vital).comparisons[method]


def text_of(response):
    return b"".join(response.streaming_content).decode()


def test_reanalysing_a_stay_leaves_what_clinicians_saw(attach, report_on, visit, doctor, stay, device):
    stream(device, 80, end=timezone.now() - timedelta(seconds=40))
    Reading.objects.exclude(hr=None).update(hr=100)
    seen, start = list(Reading.objects.order_by("pk").values()), timezone.localtime(timezone.now(), stay.bed.ward.zone)
    reference = attach(stay, rates_file(seconds=115), start=f"{start - timedelta(seconds=120):%Y-%m-%dT%H:%M:%S}")
    page = report_on(reference, methods=[Report.RECORDED, "default"])
    assert figures(page, "hr").overall.bias == pytest.approx(28)
    assert figures(page, "hr", "default").overall.mae < 4
    # The sensor fell silent for the later half of the reference.
    assert figures(page, "hr", "default").overall.coverage == pytest.approx(0.55, abs=0.15)
    assert list(Reading.objects.filter(run__shown=True).order_by("pk").values()) == seen
    assert Run.objects.filter(shown=False, method="default", assignment=None).get().readings.count() > 20

    visit(doctor, "delete-report", page.context["report"].uuid, post={})
    assert (list(Reading.objects.order_by("pk").values()), Run.objects.count()) == (seen, 1)


def test_a_report_splits_its_figures_and_the_command_repeats_them(
    attach, report_on, visit, doctor, ward, upload, tmp_path, capsys
):
    other = upload_for(admit(ward, record_number="=1+1", simulated=True), doctor)
    for label, first, last in [("intervention", 100, 110), ("left", 0, 120)]:
        times = (upload.start + timedelta(seconds=first), upload.start + timedelta(seconds=last))
        Mark.place(UploadSource(upload), doctor, label, *times)
    page = report_on(attach(upload, bed_type="Foam"), attach(other, rates_file(rr=19), bed_type="=cmd"))
    found = figures(page, "rr")
    assert (found.overall.model, found.overall.bias) == ("mixed", pytest.approx(-2, abs=0.7))
    assert found.splits["condition"]["intervention"].references == 8
    assert found.splits["posture"]["left"].references == 15
    assert found.splits["subject"]["=1+1"].bias == pytest.approx(-4, abs=1)
    assert "includes simulated patients" in page.text

    uuid = page.context["report"].uuid
    (path := tmp_path / "pairs.csv").write_text(pairs := text_of(visit(doctor, "download", uuid, "rr")))
    rows = list(csv.DictReader(io.StringIO(pairs)))
    assert {row["bed_type"] for row in rows} == {"foam", "'=cmd"}
    assert all(float(row["snr"]) > 0 for row in rows if row["bed_type"] == "foam")
    main(["agreement", str(path), "--json"])
    assert json.loads(capsys.readouterr().out)["upper"] == pytest.approx(found.overall.upper, abs=1e-3)
    table = csv.DictReader(io.StringIO(text_of(visit(doctor, "download", uuid, "figures"))))
    overall = next(row for row in table if (row["vital"], row["split"]) == ("rr", "all"))
    assert float(overall["lower"]) == pytest.approx(found.overall.lower, abs=1e-3)


def test_time_that_two_references_share_counts_once(attach, report_on, upload):
    first, second = attach(upload), attach(upload, rates_file(hr=73))
    assert figures(report_on(first, second), "hr").overall == figures(report_on(second), "hr").overall


def test_a_reference_without_evidence_waits_for_the_user(visit, report_on, doctor, upload):
    page = visit(doctor, "source", upload.uuid, post={"kind": "rates", "file": rates_file()})
    reference = page.context["reference"]
    assert "too weak for a fit" in page.text
    assert "One is not aligned" in report_on(reference).text
    adjust = {"action": "hand", "offset_seconds": 20, "drift_percent": "nan"}
    assert visit(doctor, "reference", reference.uuid, post=adjust).context["form"].errors
    visit(doctor, "reference", reference.uuid, post=adjust | {"drift_percent": 0})
    pairs = report_on(reference).context["sections"][0].pairs[Report.RECORDED]
    assert pairs.seconds[0] - upload.start.timestamp() == 25


def test_a_file_is_placed_by_its_dates_or_its_times_of_day(attach, upload, ward):
    local = upload.start.astimezone(ward.zone)
    for pattern, rate in [("%Y-%m-%d %H:%M:%S", 70), ("%H:%M:%S", 71)]:
        rows = "".join(f"{local + timedelta(seconds=t):{pattern}},{rate}\n" for t in (30, 60))
        assert attach(upload, ContentFile("time,pulse\n" + rows, name="a.csv")).start == local + timedelta(seconds=30)


def test_a_file_that_cannot_be_placed_or_read_names_the_field_that_mends_it(visit, attach, doctor, stay, upload):
    def errors(source, file, **fields):
        return (
            visit(doctor, "source", source.uuid, post={"kind": "rates", "file": file, **fields}).context["form"].errors
        )

    assert "no dates" in errors(stay, rates_file())["start"][0]
    assert "before the recording starts" in errors(stay, rates_file(), start="2020-01-01T00:00")["start"][0]
    assert "Choose from: time, puls" in errors(upload, ContentFile("time,puls\n50,60\n", name="a.csv"))["hr"][0]
    assert "a document or a picture" in errors(upload, ContentFile(b"%PDF-1.7", name="a.pdf"))["file"][0]
    attach(upload)
    assert "already attached" in errors(upload, rates_file())["file"][0]


def test_a_doctor_sees_only_their_own_wards_part(attach, report_on, visit, doctor, other_doctor, other_ward, upload):
    other_doctor.wards.add(*doctor.wards.all())
    stranger = admit(other_ward, family_name="Stranger")
    theirs = attach(upload_for(stranger, other_doctor), user=other_doctor)
    report = report_on(attach(upload), theirs, user=other_doctor).context["report"]
    EmergencyAccess.take(doctor, other_ward, "Covering the ward")

    page = visit(doctor, "report", report.uuid)
    assert (figures(page, "hr").overall.subjects, page.context["hidden"]) == (1, 1)
    assert stranger.record_number not in text_of(visit(doctor, "download", report.uuid, "hr"))
    assert not any("Stranger" in one.text for one in (page, visit(doctor, "index"), visit(doctor, "sources")))
    assert visit(doctor, "reference", theirs.uuid).status_code == 404
    assert visit(doctor, "delete-report", report.uuid, post={}).status_code == 404
    assert report_on(theirs).context["form"].errors


def test_withdrawing_an_upload_takes_all_that_was_made_from_it(attach, report_on, doctor, upload):
    report_on(attach(upload), methods=["default"])
    upload.withdraw(doctor, "Wrong patient")
    assert not any(model.objects.exists() for model in (Reference, Pairing, Run, Reading))


def test_lost_work_is_sent_again_and_doubled_work_is_done_once(attach, doctor, upload):
    report = Report.objects.create(owner=doctor, methods=["default"], status="running")
    report.pairings.create(reference=attach(upload))
    jobs.resend_studies()
    made = Run.objects.get(reanalysis__isnull=False)
    tasks.do_work("Report", report.pk)
    assert (Report.objects.get().status, Run.objects.get(reanalysis__isnull=False)) == ("done", made)

    Report.objects.update(status="running", attempts=3, due=timezone.now())
    jobs.resend_studies()
    assert "interrupted" in Report.objects.get().message


def test_a_report_with_a_shifted_clock_gives_the_unshifted_figures_too(attach, report_on, visit, doctor, upload):
    reference = attach(upload)
    assert "With the clocks as they were" not in report_on(reference).text
    for reading in upload.run.readings.all():
        reading.hr = 72 + (reading.time - upload.start).total_seconds() / 10
        reading.save()
    error = figures(report_on(reference), "hr").overall.bias
    Reference.objects.get().set_clock(Reference.Aligned.HAND, offset_seconds=-12)
    page = report_on(reference)
    shifted, unshifted = figures(page, "hr").overall, page.context["sections"][0].unshifted[Report.RECORDED]
    assert shifted.bias - unshifted.bias == pytest.approx(1.2, abs=0.3)
    assert (unshifted.bias, "With the clocks as they were" in page.text) == (pytest.approx(error, abs=0.8), True)
