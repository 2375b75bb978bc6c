import base64
import io
import re

import pytest
from django.test import Client
from django.urls import reverse
from django_otp.oath import totp as code_for

from accounts import totp
from accounts.models import Entry, User
from bedsite.cli import main
from monitoring.outbox.sending import send_due
from tests.accounts.conftest import NEW, POLL, give_app, is_signed_in, lock_out, set_password, sign_in
from tests.support.ward import PASSWORD


def test_a_name_that_is_nobodys_stays_out_of_the_trail(client, db):
    client.post("/accounts/login/", {"username": "my-password", "password": "x"})
    assert list(Entry.objects.values_list("action", "username")) == [("failed_sign_in", "")]


def test_an_emailed_link_works_once_and_ends_a_lock_out(client, nurse, mailoutbox):
    lock_out(client, nurse)
    answers = [client.post(reverse("password_reset"), {"email": to}) for to in (nurse.email, "nobody@example.org")]
    assert answers[0].url == answers[1].url
    send_due(urgent=False)
    (mail,) = mailoutbox
    link = re.search(r"http://\S+", mail.body)[0]
    assert set_password(client, link).status_code == 302
    assert "no longer works" in set_password(Client(), link).text
    assert sign_in(client, nurse, NEW).status_code == 302
    assert link.split("/")[-2] not in str(list(Entry.objects.values()))


def test_an_admin_can_hand_out_a_link(client, nurse, admin):
    client.force_login(admin)
    page = client.post(reverse("user-security", args=[nurse.uuid]), {"action": "link"})
    set_password(Client(), page.context["secret"])
    assert sign_in(Client(), nurse, NEW).status_code == 302


def test_changing_a_password_signs_other_screens_out(client, nurse):
    other = Client()
    sign_in(client, nurse), sign_in(other, nurse)
    client.post(reverse("password_change"), {"old_password": PASSWORD, "new_password1": NEW, "new_password2": NEW})
    assert (is_signed_in(client), is_signed_in(other)) == (True, False)


def test_a_required_code_must_be_set_up_before_anything_else(client, nurse, patient, wait):
    User.objects.update(totp_required=True)
    sign_in(client, nurse)
    assert client.get(reverse("exports", args=[patient.uuid])).url == reverse("totp-setup")
    assert client.get("/api/v1/beds/", headers=POLL).status_code == 401
    key = base64.b32decode(client.get(reverse("totp-setup")).context["key"].replace(" ", ""))
    client.post(reverse("totp-setup"), {"code": f"{code_for(key):06}"})
    assert client.get("/api/v1/beds/").status_code == 200


def test_the_password_alone_is_not_enough_and_a_code_works_once(client, nurse, wait):
    key = give_app(nurse)

    def enter(browser, code):
        totp.end_wait(nurse)
        browser.post(reverse("login-code"), {"code": f"{code:06}"})
        return is_signed_in(browser)

    assert not enter(client, code_for(key))
    assert sign_in(client, nurse).url == reverse("login-code")
    assert not is_signed_in(client)
    assert not enter(client, code_for(key, drift=9))
    assert enter(client, code_for(key))
    sign_in(replayer := Client(), nurse)
    assert not enter(replayer, code_for(key))
    wait(301)
    # The code is fresh, but the password was given too long ago.
    assert not enter(replayer, code_for(key))


def test_codes_cannot_be_guessed_quickly(client, nurse):
    key = give_app(nurse, failures=9)
    sign_in(client, nurse)
    for code in (code_for(key, drift=9), code_for(key)):
        client.post(reverse("login-code"), {"code": f"{code:06}"})
    assert not is_signed_in(client)


@pytest.mark.django_db(transaction=True)
def test_the_command_makes_an_admin_and_lets_one_back_in(client, monkeypatch, capsys):
    def create_admin(password, *arguments):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n"))
        return main(["create-admin", "ana", *arguments])

    assert (create_admin("short"), create_admin(PASSWORD), create_admin(PASSWORD)) == (1, 0, 1)
    assert re.search("too short.*--recover", capsys.readouterr().err, re.DOTALL)
    ana = User.objects.get(is_admin=True, role="")
    give_app(ana)
    lock_out(client, ana)
    assert create_admin(NEW, "--recover") == 0
    sign_in(client, ana, NEW)
    assert is_signed_in(client)
