from axe_playwright_python.sync_playwright import Axe
from django.urls import reverse
from playwright.sync_api import expect

from accounts.models import User
from tests.monitoring.sso.conftest import ALLOW_OLD_AUTHLIB

pytestmark = ALLOW_OLD_AUTHLIB

_PATIENCE_MS = 60_000
_CLOSE_CODE = """(url) => new Promise((opened) => {
  const socket = new WebSocket(url);
  socket.onopen = () => opened();
  socket.onclose = (event) => { window.closedWith = event.code; };
})"""


def sign_on(page, subject):
    # The provider's page asks a CDN for its styles.
    page.route(lambda url: not url.startswith(("http://127.0.0.1", "http://localhost")), lambda route: route.abort())
    page.get_by_role("link", name="Sign in with your hospital account").click()
    page.get_by_placeholder("sub").fill(subject)
    page.get_by_role("button", name="Authorize").click()


def test_a_nurse_signs_in_through_the_provider_and_loses_a_ward_with_its_group(
    open_page, server, directory, ward, other_ward, patient
):
    directory("nia", "nurses", "birch", "cedar")
    birch = reverse("ward", args=[ward.uuid])
    desk = open_page(None, birch)
    assert not Axe().run(desk).violations_count
    sign_on(desk, "nia")
    expect(desk.get_by_text("Okafor").first).to_be_visible(timeout=_PATIENCE_MS)
    listener = desk.context.new_page()
    listener.goto(reverse("account"))
    listener.evaluate(_CLOSE_CODE, f"{server.socket_url}/ws/wards/{ward.uuid}/")

    directory("nia", "nurses", "cedar")
    sign_on(phone := open_page(None, "/"), "nia")
    expect(phone.get_by_role("heading", name="Cedar")).to_be_visible(timeout=_PATIENCE_MS)
    listener.wait_for_function("() => window.closedWith === 4403", timeout=_PATIENCE_MS)
    expect(desk.get_by_text("Okafor").first).to_be_hidden(timeout=_PATIENCE_MS)
    assert desk.request.get(birch).status == 404
    assert list(User.objects.get().wards.all()) == [other_ward]
