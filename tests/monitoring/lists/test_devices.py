import pytest

from devices.gateways.models import Route
from devices.models import Assignment, Device
from tests.monitoring.lists.sheets import faults, imported, plan_of
from tests.support.ward import make_device

HEAD = "name,kind,ward,bed,use\n"


def placed():
    return {each.device.name: (each.bed.name, each.primary) for each in Assignment.objects.current()}


def test_devices_are_registered_and_placed_and_a_repeat_changes_nothing(bed, free_bed):
    content = (
        "Serial No;Type;Unit;Bed;Use\nM1;Pressure mat;birch;01;second\n00123;Load cell;Birch;1.0\n"
        "456.0;PIEZO;Birch;2\nW;oximeter;Birch;2\nSpare;force\n"
    )
    imported("devices", content)
    assert placed() == {"M1": ("1", False), "00123": ("1", True), "456": ("2", True), "W": ("2", False)}
    token = Device.objects.get(name="456").issue_token()
    assert not imported("devices", content).has_work
    assert (Device.with_token(token).kind, Device.objects.count(), Assignment.objects.count()) == ("piezo", 5, 4)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("{name},force,Birch,2", "never moves a device"),
        ("{name},force,Birch,1,second", "never moves a device"),
        ("{name},piezo,Birch,1", "registered as force"),
        ("New,force,Birch,1", "already has the primary sensor"),
        ("New,force,Birch,9", "has no bed “9”"),
        ("New,force,,2", "needs its ward"),
        ("New,radar", "not a kind"),
        ("New,force,Birch,2,sometimes", "primary or second"),
        ("1.23457E+11,force", "rounded"),
        ("x" * 81 + ",force", "at most 80"),
        ("New,force\nNEW,piezo", "Row 2 already has"),
        ("A,force,Birch,2\nB,force,Birch,2", "already has the primary sensor A"),
    ],
)
def test_a_bad_row_leaves_the_patients_sensor_where_it_is(device, free_bed, row, words):
    plan = plan_of("devices", HEAD + row.format(name=device.name))
    assert (plan.apply(), placed()) == (False, {device.name: ("1", True)})
    assert words in plan.bad[0].text


def test_an_empty_bed_cell_takes_no_device_off(device):
    assert not imported("devices", f"{HEAD}{device.name.upper()},force,,").has_work


def test_an_old_list_does_not_put_back_a_sensor_that_was_taken_off(device, free_bed):
    device.assignments.get().finish()
    assert "was taken off" in faults(plan_of("devices", f"{HEAD}{device},force,Birch,1"))[2]
    imported("devices", f"{HEAD}{device},force,Birch,2")
    assert placed() == {device.name: ("2", True)}
    device.retire()
    assert "retired" in faults(plan_of("devices", f"{HEAD}{device},force,Birch,1"))[2]


def test_a_spare_that_a_nurse_fits_meanwhile_stays_under_her_patient(stay, free_bed):
    spare = make_device()
    plan = plan_of("devices", f"{HEAD}{spare},force,Birch,2")
    Assignment.begin(spare, stay.bed)
    assert (plan.apply(), placed()) == (False, {spare.name: ("1", True)})


def test_the_preview_says_when_a_bed_has_a_patient_or_no_primary_sensor(stay):
    plan = plan_of("devices", f"{HEAD}New,force,Birch,1,second")
    assert "has a patient" in plan.steps[0].warnings[0]
    assert "no primary one" in plan.notes[0]


def test_a_device_behind_the_gateway_is_connected_once_and_never_redirected(bed):
    head = "name,kind,ward,bed,protocol,source,rate_hz\n"
    content = f"{head}Cells,load-cells,Birch,1,ESPHome,b1/left; b1/right,10\nShake,geophone,,,shake,10.0.4.21\n"
    imported("devices", content)
    routes = {route.device.name: (route.protocol, route.addresses, route.rate_hz) for route in Route.objects.all()}
    assert routes == {"Cells": ("esphome", ["b1/left", "b1/right"], 10), "Shake": ("shake", ["10.0.4.21"], None)}
    assert not imported("devices", content).has_work
    rows = {
        "Shake,geophone,,,shake,10.0.4.22": "connected in another way",
        "A,geophone,,,beddot,b1/left": "Cells already uses b1/left",
        "B,geophone,,,beddot,new": "",
        "C,geophone,,,beddot,new": "Row 4 already uses new",
        "D,piezo,,,shake,10.0.4.23": "does not suit",
        "E,piezo,,,,topic": "Protocol",
    }
    found = faults(plan_of("devices", head + "\n".join(rows)))
    assert found.keys() == {2, 3, 5, 6, 7}
    assert all(words in found.get(number, "") for number, words in enumerate(rows.values(), 2)), found
