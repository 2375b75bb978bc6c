import socketserver
import ssl
import threading
from contextlib import contextmanager, suppress
from datetime import timedelta

import hl7
import pytest
from django.urls import reverse
from django.utils import timezone

from monitoring.hl7.models import Destination
from monitoring.hl7.results.posting import post_due
from monitoring.models import Run, Summary
from monitoring.outbox import sending
from monitoring.outbox.models import Message
from monitoring.outbox.transports import DeliveryError, RefusedError, deliver
from patients.models import Patient, Stay
from patients.observations.models import Observation
from tests.monitoring.hl7.messages import BO, take

FULL_SET = {"rr": 22, "spo2": 97, "oxygen": False, "systolic": 120, "pulse": 70, "consciousness": "alert"}


@contextmanager
def receiver(answer=lambda message: str(message.create_ack()), tls=None):
    got = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), tls.wrap_socket(self.request, server_side=True) if tls else self.request as peer:
                data = b""
                while not data.endswith(b"\x1c\r") and (more := peer.recv(65536)):
                    data += more
                got.append(hl7.parse(data[1:-2]))
                if text := answer(got[-1]):
                    peer.sendall(b"\x0b" + text.encode() + b"\x1c\r")

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"mllp{'s' if tls else ''}://127.0.0.1:{server.server_address[1]}", got
        finally:
            server.shutdown()


@pytest.fixture(autouse=True)
def _may_send_here(settings):
    settings.OUTGOING_HOSTS = ["127.0.0.1"]


@pytest.fixture
def hour():
    """The start of an hour that is well over."""
    return timezone.now().replace(minute=0, second=0, microsecond=0) - timedelta(hours=2)


@pytest.fixture
def to(ward, hour):
    return Destination.objects.create(ward=ward, url="mllp://127.0.0.1:1", since=hour)


@pytest.fixture
def run(stay, device, hour):
    """The heart rate is 60 plus the minute. The second quarter has no rates, and the third ends with only one."""
    made = Run.objects.create(
        patient=stay.patient, stay=stay, assignment=device.assignments.get(), summarised_to=timezone.now()
    )
    Summary.objects.bulk_create(
        Summary(run=made, span=60, time=hour + timedelta(minutes=n), state="still", **rates)
        for n in range(60)
        for rates in [{} if 15 <= n < 30 else {"hr": 60 + n, "rr": None if n == 44 else 14.4}]
    )
    return made


def posted():
    post_due()
    return [hl7.parse(message.body) for message in Message.objects.filter(status="waiting").order_by("pk")]


def values(message):
    return {str(each[3][0][0]): str(each[5]) for each in message.segments("OBX")}


def test_rates_arrive_once_for_each_interval_that_has_any(to, run, patient, hour):
    Patient.objects.update(family_name="Müller|Ng")
    with receiver() as (url, got):
        Destination.objects.update(url=url)
        post_due()
        post_due()
        sending.send_due(urgent=False)
    assert [values(each) for each in got] == [{"8867-4": rate, "9279-1": "14"} for rate in ("74", "103", "119")]
    first = got[0]
    said = [first[key] for key in ("MSH.9", "MSH.11", "MSH.18", "PID.3", "PID.3.1.5", "PID.5", "PV1.3.1.3", "OBX.11")]
    assert said == ["ORU", "P", "UNICODE UTF-8", patient.record_number, "MR", "Müller|Ng", "1", "R"]
    assert hl7.parse_datetime(first["OBX.14"]) == hour + timedelta(minutes=14)
    assert set(Message.objects.values_list("status", "body")) == {("sent", "")}


def test_rates_wait_for_the_analysis(to, run, hour):
    Run.objects.update(summarised_to=hour + timedelta(minutes=40))
    assert len(posted()) == 1
    Run.objects.update(summarised_to=timezone.now())
    assert len(posted()) == 3


def test_nothing_leaves_while_it_is_disputed_who_is_in_the_bed(to, run, stay, hour, nurse):
    Stay.objects.update(disputed_since=hour + timedelta(minutes=20))
    Observation(patient=stay.patient, by=nurse, rr=20).enter()
    assert len(posted()) == 1
    Stay.objects.update(disputed_since=None)
    assert len(posted()) == 4


def test_rates_from_after_a_back_dated_discharge_are_taken_back(to, run, stay, hour):
    keys = [each["OBR.3"] for each in posted()]
    stay.discharge(hour + timedelta(minutes=50))
    posted()
    assert [(each["OBR.3"], each["OBX.11"]) for each in posted()] == [(keys[0], "R"), (keys[1], "R"), (keys[2], "W")]


def test_observations_and_their_correction(to, beds, nurse):
    patient = take("A01", "B", "Birch^^2", at=10, visit="V7", **BO).patient
    first = Observation(patient=patient, by=nurse, temperature="37.0", **FULL_SET).enter()
    (sent,) = posted()
    assert list(values(sent).values()) == ["22", "97", "Air", "120", "70", "Alert", "37.0", "2"]
    assert (sent["OBX.11"], sent["PV1.19"]) == ("F", "V7")
    Message.objects.update(status="sent")
    Observation(patient=patient, by=nurse, **FULL_SET).enter(corrects=first, reason="No temperature was taken")
    posted()
    right, wrong = posted()
    assert (wrong["OBR.3"], wrong["OBX.11"], right["OBX.11"]) == (sent["OBR.3"], "W", "F")
    assert "NEWS2" not in values(right)


def test_a_stand_in_number_is_never_sent_and_a_simulated_patient_is_marked(to, run):
    Patient.objects.update(record_number="TEMP-ACE347", simulated=True)
    assert posted() == []
    Patient.objects.update(record_number="A")
    assert {(each["MSH.11"], each["NTE.3"]) for each in posted()} == {("T", "Simulated patient")}


def sent_to(url):
    deliver(Message(transport="mllp", address=url, body="MSH|^~\\&|Bedsite||||||ORU^R01|7|P|2.5.1\r"))


@pytest.mark.parametrize(
    ("answer", "error", "why"),
    [
        ("MSH|^~\\&|\rMSA|AE|7|No Ada Okafor here", RefusedError, "The receiver answered AE."),
        ("MSH|^~\\&|\rMSA|AR|7", DeliveryError, "The receiver answered AR."),
        ("MSH|^~\\&|\rMSA|AA|6", DeliveryError, "The receiver acknowledged another message."),
        ("OK", DeliveryError, "The receiver's answer is not an acknowledgement."),
        ("", DeliveryError, "The receiver could not be reached, or did not answer (ConnectionResetError)."),
    ],
)
def test_only_its_own_acceptance_counts_as_delivery(answer, error, why):
    with receiver(lambda _: answer) as (url, _), pytest.raises(DeliveryError) as raised:
        sent_to(url)
    assert (raised.type, str(raised.value)) == (error, why)


def test_tls_checks_the_receiver_and_shows_our_certificate(settings, certificates):
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=certificates["client"])
    tls.load_cert_chain(certificates["server"])
    tls.verify_mode = ssl.CERT_REQUIRED
    settings.HL7_SEND_CERT, settings.HL7_SEND_CA = certificates["client"], certificates["stranger"]
    with receiver(tls=tls) as (url, got):
        with pytest.raises(DeliveryError, match="CERTIFICATE_VERIFY_FAILED"):
            sent_to(url)
        settings.HL7_SEND_CA = certificates["server"]
        sent_to(url)
    assert len(got) == 1


def test_a_host_that_is_no_longer_allowed_gets_nothing(settings):
    settings.OUTGOING_HOSTS = []
    with receiver() as (url, got), pytest.raises(DeliveryError, match="BEDSITE_OUTGOING_HOSTS"):
        sent_to(url)
    assert got == []


def test_an_admin_mends_the_address_and_stops_the_results(client, admin, to, run, ward):
    post_due()
    client.force_login(admin)
    page, form = reverse("hl7-destination", args=[ward.uuid]), {"minutes": 15, "rates": "on"}
    assert "mllps://HOST:PORT" in client.post(page, form | {"url": "mllp://127.0.0.1"}).text
    client.post(page, form | {"url": "mllp://127.0.0.1:2"})
    assert {message.address for message in Message.objects.all()} == {"mllp://127.0.0.1:2"}
    client.post(page, {"remove": ""})
    assert (Destination.objects.count(), Message.objects.count()) == (0, 0)
