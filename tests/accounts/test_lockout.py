from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from django.db import connection
from django.db.models import F
from django.test import Client
from django.urls import reverse

from accounts import invitations
from accounts.models import Entry, Guess, User
from tests.accounts.conftest import NEW, is_signed_in, lock_out, set_password, sign_in
from tests.support.ward import PASSWORD, api_as


def browser(used_by=None, address="127.0.0.1"):
    client = Client(REMOTE_ADDR=address)
    client.get(reverse("login"))
    if used_by:
        sign_in(client, used_by)
        client.post(reverse("logout"))
    return client


def gets_in(client, user, password=PASSWORD):
    return sign_in(client, user, password).status_code == 302


def pass_minutes(minutes):
    Guess.objects.update(time=F("time") - timedelta(minutes=minutes))


def guess_from_everywhere(user):
    for number in range(25):
        sign_in(browser(address=f"10.0.0.{number}"), user, "wrong")


def test_five_wrong_passwords_stop_that_browser_but_not_the_nurse_or_her_colleagues(nurse, colleague):
    guesser = browser()
    assert lock_out(guesser, nurse) == [200] * 4 + [429]
    refusal = sign_in(guesser, nurse)
    assert (refusal.status_code, "for 15 minutes" in refusal.text, is_signed_in(guesser)) == (429, True, False)
    assert Entry.objects.filter(action="failed_sign_in", username="nurse").count() == 6
    assert gets_in(browser(), nurse)
    assert not gets_in(guesser, nurse), "her sign-in gave the guesser more tries"
    assert gets_in(guesser, colleague)


def test_strangers_get_twenty_guesses_an_hour_and_the_wards_computers_go_on_working(nurse, colleague):
    own, shared = browser(nurse), browser(colleague)
    guess_from_everywhere(nurse)
    assert Guess.objects.count() == 20
    assert not gets_in(browser(address="10.0.1.1"), nurse)
    assert (gets_in(own, nurse), gets_in(shared, nurse)) == (True, True)
    pass_minutes(61)
    assert gets_in(browser(), nurse)


def test_one_address_cannot_use_up_every_strangers_tries(nurse):
    for _ in range(25):
        sign_in(browser(address="10.0.0.1"), nurse, "wrong")
    assert (gets_in(browser(address="10.0.0.1"), nurse), gets_in(browser(address="10.0.0.2"), nurse)) == (False, True)


def test_a_colleague_gains_no_guesses_by_making_browsers(nurse, colleague):
    own = browser(nurse)
    for _ in range(6):
        lock_out(browser(colleague), nurse)
    assert Guess.objects.count() == 20
    assert gets_in(own, nurse)


def test_a_passer_by_at_her_own_desk_costs_her_a_minute_and_cannot_go_on_for_ever(nurse):
    desk = browser(nurse)
    lock_out(desk, nurse)
    assert not gets_in(desk, nurse)
    pass_minutes(1)
    assert gets_in(desk, nurse)
    for _ in range(6):
        lock_out(desk, nurse)
        pass_minutes(1)
    assert Guess.objects.count() == 20


def test_a_name_that_is_nobodys_is_answered_alike_and_not_stored(db):
    assert lock_out(browser(), User(username="my-password")) == [200] * 4 + [429]
    assert "my-password" not in str(list(Guess.objects.values()))


def test_guesses_sent_at_once_are_all_counted(transactional_db, nurse):
    def guess(_):
        sign_in(Client(), nurse, "wrong")
        connection.close()

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(guess, range(16)))
    assert Entry.objects.filter(action="failed_sign_in", detail="").count() <= 5


def test_an_admin_unlocks_by_page_or_api(client, nurse, admin):
    guesser, page = browser(), reverse("user-security", args=[nurse.uuid])
    client.force_login(admin)
    lock_out(guesser, nurse)
    assert "Locked after failed" in client.get(page).text
    assert "Locked after failed" not in client.post(page, {"action": "unlock"}, follow=True).text
    assert lock_out(guesser, nurse) == [200] * 4 + [429]
    api_as(admin).post(reverse("api-user-unlock", args=[nurse.uuid]))
    assert gets_in(guesser, nurse)


def test_a_password_link_lets_a_new_browser_in_while_the_guessing_goes_on(nurse):
    set_password(new := browser(), invitations.link_to_set_password(nurse))
    guess_from_everywhere(nurse)
    assert gets_in(new, nurse, NEW)


def test_a_screen_left_signed_in_is_no_place_to_guess(client, nurse):
    sign_in(client, nurse)
    wrong = {"old_password": "wrong", "new_password1": NEW, "new_password2": NEW}
    assert [client.post(reverse("password_change"), wrong).status_code for _ in range(5)][-2:] == [200, 429]
    assert is_signed_in(client)


def test_a_flood_behind_a_proxy_leaves_the_wards_computers_their_sign_in(nurse, settings, wait):
    desk = browser(nurse)
    settings.RATE_LIMITS = {**settings.RATE_LIMITS, "anonymous requests": (3, 60)}
    assert [Client().get(reverse("login")).status_code for _ in range(4)][-1] == 429
    assert gets_in(desk, nurse)
