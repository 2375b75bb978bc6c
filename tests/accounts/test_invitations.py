import re
import socket
from datetime import timedelta

import pytest
from django.contrib.auth.tokens import default_token_generator
from django.db import connection, transaction
from django.test import Client
from django.urls import reverse

from accounts import invitations
from accounts.models import User
from monitoring.outbox import holding
from monitoring.outbox.models import Message
from monitoring.outbox.sending import send_due
from tests.accounts.conftest import NEW, set_password, sign_in
from tests.support.ward import api_as


@pytest.fixture
def newcomer(db, settings):
    settings.SITE_URL = "http://testserver"
    return User.objects.create_user("nia", "nia@example.org", role="nurse")


def emailed_link(mailoutbox):
    send_due(urgent=False)
    (mail,) = mailoutbox
    return re.search(r"http://\S+", mail.body)[0]


@pytest.mark.parametrize(("days", "works"), [(13.9, True), (14.1, False)])
def test_an_invitation_works_once_for_two_weeks(client, newcomer, mailoutbox, monkeypatch, days, works):
    assert invitations.invite(newcomer)
    link, later = emailed_link(mailoutbox), default_token_generator._now() + timedelta(days)
    monkeypatch.setattr(default_token_generator, "_now", lambda: later)
    set_password(client, link)
    assert (sign_in(client, newcomer, NEW).status_code == 302) == works
    assert "no longer works" in set_password(Client(), link).text
    assert Message.objects.values_list("body", "secret_body").get() == ("", "")


def test_an_invitation_waits_in_sight_while_mail_is_down_and_its_link_is_not_shown(client, newcomer, admin, settings):
    settings.EMAIL_BACKEND, settings.EMAIL_HOST = "django.core.mail.backends.smtp.EmailBackend", "127.0.0.1"
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings.EMAIL_PORT = deaf.getsockname()[1]
        assert invitations.invite(newcomer)
        send_due(urgent=False)
    client.force_login(admin)
    log = client.get(reverse("deliveries")).text
    assert ("Invitation" in log, "could not be reached" in log, "/reset/" in log) == (True, True, False)


def test_a_held_invitation_stays_and_a_copy_of_the_table_holds_no_link(newcomer, admin, mailoutbox):
    holding.hold("Restored.")
    invitations.invite(newcomer)
    send_due(urgent=False)
    with connection.cursor() as cursor:
        cursor.execute("SELECT * FROM outbox_message")
        stored = str(cursor.fetchall())
    assert mailoutbox == []
    holding.release(admin)
    token = emailed_link(mailoutbox).rstrip("/").rpartition("/")[2]
    assert ("Invitation" in stored, token in stored) == (True, False)


def test_an_import_that_is_rolled_back_invites_nobody(newcomer):
    with transaction.atomic():
        invitations.invite(newcomer)
        transaction.set_rollback(True)
    assert not Message.objects.exists()


def test_many_invitations_leave_one_after_another(newcomer):
    for number in range(10):
        invitations.invite(User.objects.create_user(f"n{number}", f"n{number}@example.org"))
    dues = sorted(Message.objects.values_list("due", flat=True))
    assert dues[-1] - dues[0] >= timedelta(seconds=4.5)


def test_whoever_cannot_be_invited_has_a_reason(newcomer, nurse, settings):
    assert "password already" in invitations.obstacle(nurse)
    assert "no email address" in invitations.obstacle(User.objects.create_user("bo"))
    settings.SITE_URL = ""
    assert "BEDSITE_URL" in invitations.obstacle(newcomer)
    assert not invitations.invite(newcomer)


def test_an_admin_invites_by_page_or_api_and_hears_why_not(client, newcomer, admin, nurse):
    client.force_login(admin)
    assert (
        "on its way"
        in client.post(reverse("user-security", args=[newcomer.uuid]), {"action": "invite"}, follow=True).text
    )
    answers = [api_as(admin).post(reverse("api-user-invite", args=[user.uuid])) for user in (newcomer, nurse)]
    assert [answer.status_code for answer in answers] == [200, 400]
    assert "password already" in answers[1].text
    assert list(Message.objects.values_list("status", flat=True)) == ["waiting", "cancelled"]


def test_new_staff_who_ask_for_a_link_get_one(client, newcomer, mailoutbox):
    client.post(reverse("password_reset"), {"email": "NIA@example.org"})
    set_password(client, emailed_link(mailoutbox))
    assert sign_in(client, newcomer, NEW).status_code == 302


def test_a_site_with_no_mail_promises_no_link(client, newcomer, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
    for page in (client.get(reverse("password_reset")), client.post(reverse("password_reset"), {"email": "n@x.org"})):
        assert "This site sends no email" in page.text


def test_a_deactivated_users_link_is_dead(client, newcomer, mailoutbox):
    invitations.invite(newcomer)
    newcomer.deactivate()
    assert "no longer works" in set_password(client, emailed_link(mailoutbox)).text
