import base64
import hashlib
import re
import socket
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from django.core.exceptions import ValidationError
from django.test import Client
from django.urls import reverse
from django_otp.oath import totp as code_for
from hypothesis import given
from hypothesis import strategies as st
from joserfc import jwt
from joserfc.jwk import RSAKey

from accounts import invitations, sessions
from accounts.models import Entry, User
from monitoring.outbox.models import Message
from monitoring.sso import linking, provider
from monitoring.sso.checks import check_sso_settings
from monitoring.sso.claims import RefusedError, person_of
from monitoring.sso.models import Group, Identity
from tests.accounts.conftest import NEW, give_app, is_signed_in, set_password, sign_in
from tests.monitoring.sso.conftest import ALLOW_OLD_AUTHLIB, sign_on, vouched
from tests.support.ward import api_as, days_ago

pytestmark = ALLOW_OLD_AUTHLIB


def access(username):
    user = User.objects.get(username=username)
    return user.role, user.is_admin, [ward.name for ward in user.wards.all()]


def test_groups_set_the_role_and_wards_at_each_sign_in(client, directory):
    directory("nia", "nurses", "doctors", "it", "birch", "cedar", "canteen", given_name="Nia")
    assert sign_on(client, "nia", next="/patients/").url == "/patients/"
    assert access("nia") == ("doctor", True, ["Birch", "Cedar"])
    directory("nia", "nurses", "cedar", preferred_username="renamed")
    assert sign_on(Client(), "nia", next="https://example.org/").url == "/"
    assert access("nia") == ("nurse", False, ["Cedar"])
    change = Entry.objects.filter(field="role").first()
    assert (change.channel, change.old, change.new, change.self_granted) == ("sso", "doctor", "nurse", False)


def test_whoever_has_no_role_is_refused_and_the_admin_can_see_why(client, directory):
    directory("nia", "birch", "Nurses")
    assert "none of your groups gives a role" in sign_on(client, "nia").text
    assert (is_signed_in(client), User.objects.count(), Identity.objects.count()) == (False, 0, 0)
    assert "nia is in: Nurses, birch" in Entry.objects.get().detail


def test_losing_every_group_ends_sessions_and_tokens(client, directory):
    directory("nia", "nurses", "birch")
    sign_on(client, "nia")
    api = api_as(User.objects.get())
    directory("nia")
    assert sign_on(Client(), "nia").status_code == 403
    assert (access("nia"), is_signed_in(client), api.get("/api/v1/beds/").status_code) == (("", False, []), False, 401)


def test_a_token_lapses_when_its_user_stops_signing_in(client, directory):
    directory("nia", "nurses")
    sign_on(client, "nia")
    api = api_as(User.objects.get())
    assert api.get("/api/v1/beds/").status_code == 200
    User.objects.update(last_login=days_ago(31))
    assert api.get("/api/v1/beds/").status_code == 401


def test_a_deactivated_user_stays_out_and_the_last_users_session_is_not_left_open(client, directory, nurse):
    directory("nia", "nurses")
    sign_on(Client(), "nia")
    User.objects.get(username="nia").deactivate()
    client.force_login(nurse)
    assert "deactivated" in sign_on(client, "nia").text
    assert not is_signed_in(client)


@pytest.mark.parametrize("claims", [{"preferred_username": "NURSE"}, {"email": "Nurse@example.org"}])
def test_a_name_or_address_takes_over_no_account_but_its_password_links_it(client, directory, nurse, claims):
    directory("s1", "doctors", **claims)
    assert sign_on(client, "s1").status_code == 409
    assert (is_signed_in(client), User.objects.count(), access("nurse")[0]) == (False, 1, "nurse")
    (elsewhere := Client()).force_login(nurse)
    assert elsewhere.post(reverse("sso-link")).status_code == 404
    sign_in(client, nurse)
    assert "Is this you?" in client.get(reverse("sso-link")).text
    assert Identity.objects.get().user is None
    client.post(reverse("sso-link"))
    sign_on(client, "s1")
    assert (is_signed_in(client), access("nurse")[0], sign_in(Client(), nurse).status_code) == (True, "doctor", 200)


@pytest.mark.parametrize(("same_person", "username"), [(True, "nurse"), (False, "nurse-2")])
def test_an_admin_settles_who_waits(client, directory, nurse, admin, same_person, username):
    directory("nurse", "nurses")
    sign_on(Client(), "nurse")
    client.force_login(admin)
    assert "Waiting to be linked" in client.get(reverse("sso-groups")).text
    choice = nurse.uuid if same_person else "new"
    client.post(reverse("sso-settle", args=[Identity.objects.get().uuid]), {"choice": choice})
    assert sign_on(Client(), "nurse").status_code == 302
    assert Identity.objects.get().user.username == username


def test_the_same_subject_from_another_issuer_is_another_person_until_linked(client, directory):
    directory("nia", "nurses")
    sign_on(Client(), "nia")
    Identity.objects.update(issuer="https://earlier.example")
    api = api_as(nia := User.objects.get())
    assert sign_on(client, "nia").status_code == 409
    linking.link(Identity.objects.get(user=None), nia)
    assert (sign_on(client, "nia").status_code, api.get("/api/v1/beds/").status_code) == (302, 401)


def test_one_admin_always_keeps_a_password(client, directory, admin):
    directory("ira", "it")
    directory("admin", "it")
    sign_on(Client(), "ira")
    with pytest.raises(ValidationError, match="without single sign-on"):
        admin.deactivate()
    sign_on(client, "admin")
    sign_in(client, admin)
    assert "without single sign-on" in client.post(reverse("sso-link")).text
    assert sign_in(Client(), admin).status_code == 302


def test_a_two_step_code_is_still_asked_for(client, directory):
    directory("nia", "nurses")
    sign_on(Client(), "nia")
    key = give_app(User.objects.get())
    assert (sign_on(client, "nia").url, is_signed_in(client)) == (reverse("login-code"), False)
    client.post(reverse("login-code"), {"code": f"{code_for(key):06}"})
    assert is_signed_in(client)


def test_there_is_no_password_to_reset_until_an_admin_switches_to_one(client, directory, admin):
    directory("nia", "nurses")
    sign_on(Client(), "nia")
    nia = User.objects.get(username="nia")
    client.post(reverse("password_reset"), {"email": nia.email})
    assert (body := Message.objects.get().secret_body)
    assert "/reset/" not in body
    assert "no longer works" in set_password(client, invitations.link_to_set_password(nia)).text
    assert api_as(admin).post(reverse("api-user-password-link", args=[nia.uuid])).status_code == 400
    client.force_login(admin)
    client.post(page := reverse("user-security", args=[nia.uuid]), {"action": "use-password"})
    set_password(Client(), client.post(page, {"action": "link"}).context["secret"])
    assert (sign_in(Client(), nia, NEW).status_code, sign_on(Client(), "nia").status_code) == (302, 403)
    client.post(page, {"action": "use-sso"})
    assert (sign_in(Client(), nia, NEW).status_code, sign_on(Client(), "nia").status_code) == (200, 302)


def test_what_would_ask_for_a_password_needs_a_fresh_sign_in(client, directory, monkeypatch, stay):
    directory("nia", "it")
    stay.discharge()
    sign_on(client, "nia")
    form = {"name": "Mine", "scopes": ["read"], "days": 1}
    assert "bsu_" in client.post(reverse("token-new"), form).text
    monkeypatch.setattr(sessions, "_FRESH_SECONDS", 0)
    assert "sign out and in again" in client.post(reverse("token-new"), form).text
    form = {"record_number": stay.patient.record_number, "birth_date": stay.patient.birth_date, "reason": "Asked"}
    assert "sign out and in again" in client.post(reverse("erasure"), form).text


def test_what_an_admin_maps_for_her_own_group_is_self_granted(client, directory, ward):
    directory("ira", "it")
    sign_on(client, "ira")
    page = reverse("sso-group", args=[Group.objects.get(name="it").uuid])
    client.post(page, {"name": "it", "is_admin": "on", "role": "doctor", "wards": [ward.uuid]})
    assert access("ira") == ("", True, [])
    sign_on(client, "ira")
    assert set(Entry.objects.filter(self_granted=True).values_list("field", "new")) == {
        ("role", "doctor"),
        ("wards", "Birch"),
    }
    client.post(page, {"remove": ""})
    assert Entry.objects.filter(subject="Sign-on group it", username="ira").count() == 3


def test_an_answer_works_once_and_only_in_the_browser_that_asked(client, directory):
    directory("nia", "nurses")
    back = vouched(client, "nia")
    assert "another browser" in Client().get(back).text
    assert [client.get(back).status_code for _ in range(2)] == [302, 403]


def test_an_id_token_for_another_request_is_refused(client, directory):
    directory("nia", "nurses")
    assert sign_on(client, "nia", change=lambda url: re.sub("nonce=", "nonce=x", url)).status_code == 403
    assert "nonce" in Entry.objects.get().detail


@pytest.fixture
def token_endpoint(monkeypatch):
    """Lets a test see the request for tokens, and alter the provider's answer."""
    send, seen = requests.Session.send, {"alter": lambda answer: answer}

    def intercept(session, request, **options):
        response = send(session, request, **options)
        if request.url.endswith("/token"):
            seen["asked"], answer = parse_qs(request.body), seen["alter"](response.json())
            response.json = lambda: answer
        return response

    monkeypatch.setattr(requests.Session, "send", intercept)
    return seen


def test_the_code_is_bound_by_pkce_and_the_provider_is_told_to_ask_who_is_there(client, directory, token_endpoint):
    directory("nia", "nurses")
    asked = {}
    sign_on(client, "nia", change=lambda url: asked.update(parse_qs(urlsplit(url).query)) or url)
    digest = hashlib.sha256(token_endpoint["asked"]["code_verifier"][0].encode()).digest()
    assert asked["code_challenge"] == [base64.urlsafe_b64encode(digest).rstrip(b"=").decode()]
    assert asked["prompt"] == ["login"]


def unsigned(answer):
    header = base64.urlsafe_b64encode(b'{"alg":"none"}').rstrip(b"=").decode()
    return {**answer, "id_token": f"{header}.{answer['id_token'].split('.')[1]}."}


def signed_by_another(answer):
    header, claims, _ = answer["id_token"].split(".")
    signature = jwt.encode({"alg": "RS256"}, {}, RSAKey.generate_key(2048)).split(".")[2]
    return {**answer, "id_token": f"{header}.{claims}.{signature}"}


def only_claimed(answer):
    return {
        "access_token": "x",
        "token_type": "Bearer",
        "userinfo": {"sub": "nia", "email": "n@x.org", "groups": ["it"]},
    }


@pytest.mark.parametrize("alter", [unsigned, signed_by_another, only_claimed, lambda answer: ["nonsense"]])
def test_an_answer_without_the_providers_signature_is_refused(client, directory, token_endpoint, alter):
    directory("nia", "nurses")
    token_endpoint["alter"] = alter
    assert (sign_on(client, "nia").status_code, User.objects.exists()) == (403, False)


def test_passwords_work_and_sign_on_says_why_not_while_the_provider_hangs(
    client, directory, admin, settings, monkeypatch
):
    monkeypatch.setattr(provider, "TIMEOUT_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        settings.OIDC_ISSUER = f"http://127.0.0.1:{silent.getsockname()[1]}"
        assert "Sign in with your hospital account" in client.get(reverse("login")).text
        assert sign_in(client, admin).status_code == 302
        silent.setblocking(False)
        with pytest.raises(BlockingIOError):
            silent.accept()
        assert "not answering" in Client().get(reverse("sso-start")).text
        assert "cannot be used. ReadTimeout" in client.post(reverse("sso-groups"), follow=True).text


def test_bad_settings_are_named_at_start(settings):
    settings.OIDC_ISSUER, settings.OIDC_SCOPES = "http://idp.example.org", "openid,email"
    assert len(check_sso_settings()) == 3


def test_groups_are_found_as_providers_send_them(settings):
    assert person_of({"sub": "1", "groups": "nurses"}).groups == {"nurses"}
    with pytest.raises(RefusedError, match="too many groups"):
        person_of({"sub": "1", "_claim_names": {"groups": "src1"}})
    for name, claims in {
        "realm.roles": {"realm": {"roles": ["a"]}},
        "https://x.org/g": {"https://x.org/g": ["a"]},
    }.items():
        settings.OIDC_GROUPS_CLAIM = name
        assert person_of({"sub": "1", **claims}).groups == {"a"}


_JSON = st.recursive(st.none() | st.booleans() | st.integers() | st.text(), lambda inner: st.lists(inner, max_size=3))


@given(st.dictionaries(st.sampled_from(["preferred_username", "email", "name", "given_name", "groups"]), _JSON))
def test_any_claims_make_a_valid_user(claims):
    person = person_of({"sub": "|", **claims})
    details = {name: getattr(person, name) for name in ("username", "first_name", "last_name", "email")}
    User(**details).clean_fields(exclude=["password", "sessions_ended"])
