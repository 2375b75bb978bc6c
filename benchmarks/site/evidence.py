"""A mismatch may come once in many drills, and the site's folder is deleted when a drill ends."""

import json
import shutil
import tempfile
from itertools import zip_longest
from pathlib import Path

import numpy as np


def keep_evidence(logs: Path, stored: list[list], expected: list[list], samples: list[np.ndarray]) -> str:
    """Each list is by bed. Returns where the readings first differ, and where the evidence is."""
    folder = Path(tempfile.mkdtemp(prefix="bedsite-mismatch-"))
    (folder / "readings.json").write_text(json.dumps({"stored": stored, "expected": expected}))
    np.savez(folder / "samples.npz", *samples)
    for log in logs.glob("*.log"):
        shutil.copy(log, folder)
    differences = (
        f"Bed {bed}, reading {number}: stored {found}, expected {wanted}."
        for bed, readings in enumerate(zip(stored, expected, strict=True), 1)
        for number, (found, wanted) in enumerate(zip_longest(*readings), 1)
        if found != wanted
    )
    return f"{next(differences, 'A bed has no readings.')} The evidence is in {folder}"
