"""Every public sample message, through the real listener."""

from django.db import transaction

from monitoring.hl7 import feed
from monitoring.hl7.models import Received
from patients.models import Bed, Patient, Stay, Ward
from tests.monitoring.hl7.beds import census
from tests.monitoring.hl7.messages import Sender
from tests.support.ward import make_patient

OTHER_UNIT, NO_RECORD = "Passed over. Bedsite does not watch", "Passed over. Bedsite has no record"
PRE_ADMISSION, NOT_STAYING = (
    "Waiting. It gives a bed to a patient whose class is pre",
    "Passed over. It is about a pre-ad",
)
NOT_IN_BED, TEST = "Passed over. The patient is in none", "MSH-11 marks this as a training or test"
# The start of the answer where Bedsite has none of their units, and where it has the beds and the former records.
EXPECTED = {
    "ADT-A01-0[12]": ("AA", OTHER_UNIT, PRE_ADMISSION),
    "ADT-A02-0[12]": ("AA", OTHER_UNIT, PRE_ADMISSION),
    "ADT-A03-0[12]": ("AA", OTHER_UNIT, NOT_IN_BED),
    "ADT-A04-0[12]": ("AA", NOT_STAYING, NOT_STAYING),
    "ADT-A08-0[12]": ("AA", NO_RECORD, NO_RECORD),
    "ADT-A11-0[12]": ("AA", OTHER_UNIT, NOT_IN_BED),
    "ADT-A13-0[12]": ("AA", OTHER_UNIT, PRE_ADMISSION),
    "ADT-A31-0[12]": ("AA", NO_RECORD, NO_RECORD),
    "ADT-A40-0[12]": ("AA", NO_RECORD, "Applied."),
    "ADT-A47-0[12]": ("AA", NO_RECORD, "Applied."),
    "ADT01-2[38]": ("AA", OTHER_UNIT, "Applied."),
    "ADT04-23": ("AA", NOT_STAYING, NOT_STAYING),
    "ADT04-251": ("AR", TEST, TEST),
    "ADT04-28": ("AR", TEST, TEST),
    "ORU-R01-01": ("AR", "Bedsite takes only ADT", "Bedsite takes only ADT"),
}
BEDS = [("HUH AE OMU", "Bed 03"), ("PREOP", "1"), ("2000", "01"), ("3N", "B")]


def samples(shared):
    folder = shared / "formats" / "hl7v2"
    found = {path: expected for name, expected in EXPECTED.items() for path in folder.glob(f"{name}.hl7")}
    assert set(found) == set(folder.glob("*.hl7")) != set()
    return sorted(found.items())


def add_their_beds():
    for ward, bed in BEDS:
        Bed.objects.create(ward=Ward.objects.create(name=ward), name=bed)


def test_a_hospital_with_other_units_keeps_nothing_of_them(shared, port):
    with Sender(port) as sender:
        for path, (code, text, _) in samples(shared):
            data = path.read_bytes()
            answer = sender.send(data)
            assert (answer.code, answer.text[: len(text)]) == (code, text), path.name
            assert answer.control_id == data.split(b"|")[9].decode()
    assert not Patient.objects.exists()
    assert not any(word in str(list(Received.objects.values())) for word in ("EVERYMAN", "PATID1234", "DUCK"))


def test_each_alone_in_a_hospital_with_its_beds(shared, db):
    add_their_beds()
    for number in ("56789", "569", "MR102"):
        make_patient(record_number=number)
    numbers, admitted = {}, {}
    for path, (code, _, text) in samples(shared):
        with transaction.atomic():
            answer = feed.receive(path.read_bytes())
            assert (answer.code, answer.text[: len(text)]) == (code, text), path.name
            numbers[path.stem] = set(Patient.objects.filter(merged_into=None).values_list("record_number", flat=True))
            for stay in Stay.objects.all():
                admitted[path.stem] = (stay.bed.name, str(stay.patient), str(stay.patient.birth_date))
            transaction.set_rollback(True)
    assert admitted == {
        "ADT01-23": ("1", "DONALD DUCK", "1924-10-10"),
        "ADT01-28": ("01", "ADAM EVERYMAN", "1961-06-15"),
    }
    assert numbers["ADT-A40-02"] == {"12345", "145", "MR102"}
    assert numbers["ADT-A47-02"] == {"56789", "145", "MR101"}


def test_the_registration_of_an_inpatient_once_it_is_not_marked_as_a_test(shared, db):
    add_their_beds()
    feed.receive((shared / "formats/hl7v2/ADT04-28.hl7").read_bytes().replace(b"|T|2.3", b"|P|2.3"))
    assert census() == {"B": "0000000001"}
