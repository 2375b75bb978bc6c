"""Two nurses, each at a real browser."""

from playwright.sync_api import expect

from monitoring.alerts.models import Alert
from tests.monitoring.alerts.bedside import ring
from tests.support.streams import send, simulated_packets

SOON = {"timeout": 60_000}
# As a browser that has not been touched does: no sound until a person acts on the page.
WITHHOLD_SOUND = """
window.AudioContext = class extends AudioContext {
  constructor() { super(); this.suspend(); window.audio = this; }
};
"""


def test_an_alert_is_raised_acknowledged_by_one_nurse_seen_so_by_the_other_and_resolved(
    open_page, device, ward, nurse, colleague
):
    first, second = (open_page(user, f"/wards/{ward.uuid}/") for user in (nurse, colleague))
    rows = [page.locator("#strip li", has_text="Heart rate high") for page in (first, second)]
    second.keyboard.press("Shift+A")
    send(device, simulated_packets(165, hr=145, size=750))
    for row in rows:
        expect(row).to_have_attribute("data-sound", "medium", **SOON)
    tone = second.locator("[data-sound-blocked]")
    expect(tone).to_have_attribute("data-playing", "medium", **SOON)

    rows[0].get_by_role("button", name="Acknowledge").click()
    expect(rows[1]).to_contain_text("seen by nurse", **SOON)
    expect(tone).not_to_have_attribute("data-playing", "medium", **SOON)

    rows[1].get_by_role("link").click()
    expect(second.get_by_role("img", name="Cardiac waveform").locator("canvas")).to_be_visible(**SOON)
    second.get_by_label("Comment").fill("Fluids given")
    second.get_by_role("button", name="Treated").click()
    expect(rows[0]).to_have_count(0, **SOON)
    alert = Alert.objects.get(kind="hr_high")
    assert (alert.acknowledged_by, alert.resolved_by, alert.outcome) == (nurse, colleague, "treated")
    assert first.errors == second.errors == []


def test_blocked_sound_is_shown_until_a_touch_allows_it(open_page, stay, ward, nurse):
    ring(stay, priority="high")
    page = open_page(nurse, "about:blank")
    page.add_init_script(WITHHOLD_SOUND)
    page.goto(f"/wards/{ward.uuid}/")
    sign = page.locator("[data-sound-blocked]")
    for _ in range(2):
        expect(sign).to_be_visible(**SOON)
        sign.get_by_role("button", name="Turn sound on").click()
        expect(sign).to_be_hidden(**SOON)
        expect(sign).to_have_attribute("data-playing", "high")
        # The browser may take it away again.
        page.evaluate("audio.suspend()")
