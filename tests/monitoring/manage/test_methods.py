import re
from pathlib import Path

import pytest

from analytics.engine import methods_for
from analytics.terms import Sensor
from monitoring.manage.methods import RIGHT, RIGHT_ON_MATS
from monitoring.web.names import method_name
from tests.monitoring.ward.scenes import url


def test_every_method_has_a_plain_name():
    methods = {method for sensor in Sensor for method in methods_for(sensor)}
    assert [method for method in methods if method_name(method) == method] == []


def column_of(page, heading):
    """Each method's figure, from the first table of a docs page that has this column."""
    text = (Path(__file__).parents[3] / "docs" / page).read_text()
    table = re.search(rf"^\| Method .*\| {heading} \|.*\n(\|.*\n)+", text, re.MULTILINE)[0]
    head, _, *rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines()]
    cells = {row[0]: row[head.index(heading)] for row in rows}
    return {method: float(cell.split()[0]) if cell else None for method, cell in cells.items()}


def test_the_figures_that_admins_are_shown_are_those_of_the_docs():
    for place, heading in enumerate(["Heart, bed", "Breathing, bed"]):
        documented = column_of("accuracy.md", heading)
        shown = {method: figures[place] for method, figures in RIGHT.items()}
        assert shown == pytest.approx({method: documented[method] for method in RIGHT}, abs=0.5)
    assert column_of("mats.md", "-15 dB") == RIGHT_ON_MATS


def test_a_worse_method_says_by_how_much_before_it_is_used(client, admin, device):
    client.force_login(admin)
    address, asked = url("device-edit", device), {"name": device.name, "method": "sym6"}
    page = client.post(address, asked)
    device.refresh_from_db()
    assert f"right {RIGHT['sym6'][0]}% of the time" in page.text
    assert ("no breathing rate" in page.text, device.method) == (True, "default")
    client.post(address, asked | {"warned": page.context["form"].warning["digest"]})
    device.refresh_from_db()
    assert device.method == "sym6"
