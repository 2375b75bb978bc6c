"""A whole hospital from three spreadsheets and its admissions feed. Run it with -rP to see how long each step takes."""

import time
from contextlib import contextmanager

import pytest

from accounts.models import User
from bedsite.cli import main
from devices.models import Assignment
from monitoring.hl7.listener import listening
from monitoring.outbox.models import Message
from patients.access import patients_for
from patients.models import Stay
from tests.monitoring.hl7.messages import Sender, adt
from tests.monitoring.lists.sheets import workbook
from tests.monitoring.ward.scenes import url

WARDS = [f"{side} {floor}" for side in ("Nord", "Süd") for floor in range(1, 7)]
BEDS = [(ward, bed) for ward in WARDS for bed in range(1, 26)]


def write_lists(folder):
    beds = [["Beds in use"], [], ["Unit", "Bed No.", "Time zone"], *([*each, "Europe/Berlin"] for each in BEDS)]
    devices = [f"SN-{number:04};Piezo film;{ward};{bed:02}" for number, (ward, bed) in enumerate(BEDS)]
    users = [
        f'u{n},"Müller, Kim {n}",u{n}@example.org,{"Nurse" if n % 5 else "Doctor"},{WARDS[n % 12]}' for n in range(400)
    ]
    workbook(folder / "beds.xlsx", Sheet1=beds)
    (folder / "devices.csv").write_text("\n".join(["Serial number;Type;Ward;Bed", *devices]), "cp1252")
    (folder / "users.csv").write_text("\n".join(["Login,Name,E-mail,Job title,Ward", *users]), "utf-8-sig")
    return {"beds": folder / "beds.xlsx", "devices": folder / "devices.csv", "users": folder / "users.csv"}


@pytest.mark.timeout(900)
def test_a_hospital_of_300_beds_is_set_up_from_three_lists_and_admits_by_hl7(
    transactional_db, tmp_path, settings, client, capsys
):
    settings.SITE_URL, times = "https://bedsite.example.org", []

    @contextmanager
    def timed(step):
        began, cpu = time.perf_counter(), time.process_time()
        yield
        times.append(f"{step}: {time.perf_counter() - began:.2f} s ({time.process_time() - cpu:.2f} s of CPU)")

    lists = write_lists(tmp_path)
    for noun, path in lists.items():
        with timed(f"import {noun}"):
            assert main(["import", noun, str(path)]) == 0
    with timed("admit 300 by HL7"), listening("127.0.0.1", 0) as port, Sender(port) as sender:
        acks = [sender.send(adt("A01", f"R{number:04}", f"{ward}^^{bed}")) for number, (ward, bed) in enumerate(BEDS)]
    assert {ack.code for ack in acks} == {"AA"}
    capsys.readouterr()
    with timed("import all three again"):
        assert [main(["import", noun, str(path)]) for noun, path in lists.items()] == [0, 0, 0]
    said = capsys.readouterr().out
    assert (said.count(": 300 unchanged."), said.count(": 400 unchanged.")) == (2, 1)

    sensors = dict(Assignment.objects.filter(primary=True).values_list("bed", "device__name"))
    stays = Stay.objects.current().select_related("patient", "bed__ward")
    found = {stay.patient.record_number: (stay.bed.ward.name, stay.bed.name, sensors[stay.bed_id]) for stay in stays}
    assert found == {f"R{number:04}": (ward, str(bed), f"SN-{number:04}") for number, (ward, bed) in enumerate(BEDS)}
    assert sorted(Message.objects.values_list("address", flat=True)) == sorted(f"u{n}@example.org" for n in range(400))
    seen = patients_for(User.objects.get(username="u1")).values_list("record_number", flat=True)
    assert set(seen) == {f"R{number:04}" for number in range(25, 50)}

    client.force_login(User.objects.create_user("admin", is_admin=True))
    assert "300 occupied beds have no working sensor" in client.get(url("manage")).text
    for route in ("manage", "devices", "users"):
        with timed(f"the {route} page"):
            assert client.get(url(route)).status_code == 200
    print(*times, sep="\n")
