import pytest

from accounts.models import User
from monitoring.alerts.models import Policy
from monitoring.outbox.models import Message
from tests.monitoring.lists.sheets import faults, imported, plan_of

HEAD = "username,first_name,last_name,email,role,wards,admin\n"


@pytest.fixture(autouse=True)
def _mail(settings, ward, other_ward):
    settings.SITE_URL = "https://bedsite.example.org"


def facts(username):
    user = User.objects.get(username=username)
    return user.first_name, user.last_name, user.email, user.role, user.is_admin, sorted(map(str, user.wards.all()))


def invited():
    return sorted(Message.objects.values_list("address", flat=True))


def test_staff_are_added_as_personnel_lists_give_them_and_invited_once():
    content = (
        "Full name;E-mail;Job title;Unit;Login\n"
        "Okafor, Ada;Ada <ada@example.org>;Staff Nurse;birch;1234.0\n"
        "Jonas Meier;JM@example.org;Doctor / Admin;Birch;\n"
        "Jonas Meier;JM@example.org;Doctor / Admin;Cedar;\n"
        ";wall@example.org;Wall display;Birch, Cedar;wall\n"
    )
    assert "Invitations by email: 2." in plan_of("users", content).notes
    assert invited() == []
    imported("users", content)
    assert facts("1234") == ("Ada", "Okafor", "ada@example.org", "nurse", False, ["Birch"])
    assert facts("jm@example.org") == ("Jonas", "Meier", "JM@example.org", "doctor", True, ["Birch", "Cedar"])
    assert facts("wall")[3:] == ("display", False, ["Birch", "Cedar"])
    assert not any(user.has_usable_password() for user in User.objects.all())
    assert not imported("users", content).has_work
    assert invited() == ["JM@example.org", "ada@example.org"]


def test_a_filled_cell_brings_a_user_up_to_date_and_an_empty_one_leaves_them(nurse):
    plan = imported("users", f"{HEAD}NURSE,,Okafor,,,Cedar,")
    assert plan.steps[0].text == "nurse: last name from none to Okafor; wards from Birch to Cedar."
    assert facts("nurse") == ("", "Okafor", "nurse@example.org", "nurse", False, ["Cedar"])
    assert (User.objects.get().password, invited()) == (nurse.password, [])


def test_a_corrected_address_gets_the_invitation():
    imported("users", f"{HEAD}ada,,,ada@exmaple.org,nurse,Birch,")
    imported("users", f"{HEAD}ada,,,ada@example.org,nurse,Birch,")
    assert invited() == ["ada@example.org", "ada@exmaple.org"]


def test_invitations_can_wait_and_the_preview_says_why_none_can_go(settings):
    imported("users", f"{HEAD}ada,,,ada@example.org,nurse,Birch,", invite=False)
    settings.SITE_URL = ""
    assert "BEDSITE_URL" in imported("users", f"{HEAD}bo,,,bo@example.org,nurse,Birch,").notes[0]
    assert invited() == []


def test_an_account_that_single_sign_on_keeps_is_left_to_it(nurse):
    User.objects.update(uses_sso=True)
    plan = imported("users", f"{HEAD}nurse,,,,doctor,Cedar,")
    assert (plan.has_work, "single sign-on" in plan.steps[0].warnings[0]) == (False, True)


def test_somebody_who_left_is_not_let_back_in(nurse):
    nurse.deactivate()
    assert not imported("users", f"{HEAD}nurse,,,,doctor,Cedar,yes").has_work


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("admin,,,,,,no", "never takes that away"),
        ("admin,,,,display,,", "cannot be an admin"),
        ("doctor,,,,,Cedar,", "on call for Birch"),
        ("doctor,Kim,Lee,kim@example.org,,,", "may be someone else"),
        ("new,,,DOCTOR@example.org,,,", "already the address of doctor"),
        ("new,,,not an address,,,", "valid email"),
        ("new user,,,,nurse,,", "valid username"),
        ("Total", "holds only “Total”"),
        ("new,,,,porter,,", "not a role"),
        ("new,,,,nurse/doctor,,", "not a role"),
        ("new,,,,nurse,Birch; Ceder,", "Did you mean “Cedar”?"),
        ("new,,,,nurse,,maybe", "yes or no"),
        ("new,,,,nurse,,\nNew,,,,doctor,,", "Row 3 already has New, with another role"),
        (",Kim,Lee,,nurse,,", "username or an email"),
    ],
)
def test_a_bad_row_adds_and_invites_nobody(admin, doctor, ward, row, words):
    Policy.objects.create(ward=ward, doctor_on_call=doctor)
    User.objects.filter(pk=doctor.pk).update(last_name="Meier")
    plan = plan_of("users", f"{HEAD}good,,,good@example.org,nurse,Birch,\n{row}")
    assert (plan.apply(), User.objects.count(), invited()) == (False, 2, [])
    assert words in plan.bad[0].text


def test_an_admin_cannot_change_their_own_access_by_a_list(admin, rf):
    request = rf.post("/")
    request.user = admin
    assert "your own access" in faults(plan_of("users", f"{HEAD}admin,,,,doctor,,", request))[2]
