"""Lists as text, through the real reader."""

from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl

from monitoring.lists.kinds import KINDS
from monitoring.lists.planning import Plan


def plan_of(noun, content, request=None, **options):
    with TemporaryDirectory() as folder:
        path = Path(folder, "list")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Plan(KINDS[noun], KINDS[noun].layout.read(path), request, **options)


def imported(noun, content, request=None, **options):
    plan = plan_of(noun, content, request, **options)
    assert plan.apply(), faults(plan)
    return plan


def faults(plan):
    return {step.row: step.text for step in plan.bad}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path
