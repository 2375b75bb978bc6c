import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from django.urls import reverse
from playwright.sync_api import expect

from analytics.config import Orientation
from analytics.mat.image import HEAD_EDGES, upright
from analytics.simulator import Act, Episode
from analytics.terms import Posture
from benchmarks.site.waiting import wait_until
from tests.support.ward import days_ago

pytestmark = pytest.mark.usefixtures("server")

# Where the ink's centre lies on a canvas, as shares of its height and width.
CENTRE_OF_INK = """canvas => {
  const { data, width, height } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let [ink, y, x] = [0, 0, 0];
  for (let n = 0; n < width * height; n += 7) {
    const alpha = data[4 * n + 3];
    [ink, y, x] = [ink + alpha, y + alpha * n / width, x + alpha * (n % width)];
  }
  return ink ? [y / ink / height, x / ink / width] : null;
}"""


def test_the_heat_map_is_live_and_goes_blank_when_the_server_does(open_page, nurse, patient, lie_on):
    page = open_page(nurse, reverse("patient-mat", args=[patient.uuid]))
    expect(page.get_by_text("No picture in the last")).to_be_visible()
    lie_on(30, [Episode(Act.TURN, 3, posture=Posture.RIGHT)])
    expect(page.locator("[data-says=posture]")).to_have_text("On the right side", timeout=15_000)
    assert page.locator("canvas").evaluate(CENTRE_OF_INK)
    assert not page.errors
    assert not Axe().run(page).violations_count

    page.route("**/now/", lambda route: route.abort())
    page.evaluate("() => { const now = Date.now; Date.now = () => now() + 20000; }")
    expect(page.get_by_text("No picture in the last")).to_be_visible()
    expect(page.locator("[data-says=breathing]")).to_have_text("Not monitored")
    assert page.locator("canvas").evaluate(CENTRE_OF_INK) is None


def test_the_preview_turns_the_picture_as_the_analysis_will(open_page, admin, stay, mat, lie_on):
    mark = np.zeros((48, 24), np.uint16)
    mark[4:12, 6:10] = 500
    page = open_page(admin, reverse("mat-setup", args=[mat.uuid]))
    expect(page.get_by_text("Hidden while a patient has this bed").first).to_be_visible()
    stay.discharge(days_ago(1))
    lie_on(5, change=lambda frames: np.broadcast_to(mark, frames.shape).copy())
    canvas = page.locator("canvas").last
    wait_until(lambda: canvas.evaluate(CENTRE_OF_INK))
    # The same answer from here on, however long the clicks take.
    answer = page.request.get(reverse("mat-preview", args=[mat.uuid])).json()
    page.route("**/preview/", lambda route: route.fulfill(json={"picture": {**answer["picture"], "age": 0}}))
    for head, mirrored in zip(HEAD_EDGES, [False, True, False, True], strict=True):
        page.get_by_role("radio", name=head).check()
        page.get_by_label("Swap left and right").set_checked(mirrored)
        turned = upright(mark, Orientation(head, mirrored))
        expected = (np.argwhere(turned).mean(axis=0) + 0.5) / turned.shape
        assert canvas.evaluate(CENTRE_OF_INK) == pytest.approx(expected, abs=0.02)
    page.get_by_role("button", name="Save the orientation").click()
    expect(page.get_by_text("The orientation is saved")).to_be_visible()
    mat.refresh_from_db()
    assert (mat.head, mat.mirrored) == ("left", True)
    assert not page.errors
    assert not Axe().run(page).violations_count
