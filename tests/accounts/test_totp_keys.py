import pytest
from django.db import DatabaseError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.test import Client
from django.urls import reverse
from django_otp.oath import totp as code_for
from django_otp.plugins.otp_totp.models import TOTPDevice

from accounts import totp
from accounts.models import Entry
from tests.accounts.conftest import give_app, is_signed_in, sign_in


def stored_keys():
    with connection.cursor() as cursor:
        cursor.execute('SELECT "key" FROM accounts_authenticator UNION SELECT "key" FROM otp_totp_totpdevice')
        return [key for (key,) in cursor.fetchall()]


def test_a_key_that_cannot_be_decrypted_lets_nobody_past_until_an_admin_removes_it(client, nurse, admin, settings):
    key = give_app(nurse)
    settings.ENCRYPTION_KEYS = ["another"]
    assert sign_in(client, nurse).url == reverse("login-code")
    for code in (f"{code_for(key):06}", f"{code_for(b''):06}"):
        assert "Ask an admin to remove" in client.post(reverse("login-code"), {"code": code}).text
        assert not totp.verify(nurse, code)
    assert not is_signed_in(client)
    (helper := Client()).force_login(admin)
    page = reverse("user-security", args=[nurse.uuid])
    assert "cannot be decrypted" in helper.get(page).text
    helper.post(page, {"action": "reset-totp"})
    sign_in(client, nurse)
    assert is_signed_in(client)


def test_an_unreadable_draft_is_replaced(nurse, settings):
    totp.draft_for(nurse)
    settings.ENCRYPTION_KEYS = ["another"]
    assert totp.confirm(nurse, f"{code_for(bytes.fromhex(totp.draft_for(nurse).key)):06}")


def test_released_keys_are_encrypted_and_go_on_working(transactional_db, nurse, colleague, wait):
    newest = MigrationExecutor(connection).loader.graph.leaf_nodes()
    MigrationExecutor(connection).migrate([("accounts", "0002_submission")])
    try:
        TOTPDevice.objects.create(user_id=nurse.pk, confirmed=False)
        app = TOTPDevice.objects.create(user_id=nurse.pk)
        TOTPDevice.objects.create(user_id=colleague.pk, confirmed=False)
        assert app.verify_token(used := f"{code_for(app.bin_key):06}")
    finally:
        MigrationExecutor(connection).migrate(newest)
    assert [key.partition(":")[0] for key in stored_keys()] == ["encrypted"] * 2
    assert (totp.is_set_up(nurse), totp.is_set_up(colleague), totp.verify(nurse, used)) == (True, False, False)
    totp.end_wait(nurse)
    assert totp.verify(nurse, f"{code_for(app.bin_key, drift=1):06}")
    Entry.objects.create(action="viewed", channel="page")
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("UPDATE accounts_entry SET username = 'x'")
