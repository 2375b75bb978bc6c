import tempfile

import numpy as np

from benchmarks.site.evidence import keep_evidence


def test_a_mismatch_is_named_and_its_evidence_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "worker.log").write_text("restarted")
    said = keep_evidence(tmp_path, [[[1, 60]], [[1, 70]]], [[[1, 60]], [[1, 70], [2, 71]]], [np.zeros(3)] * 2)
    [folder] = tmp_path.glob("bedsite-mismatch-*")
    assert said == f"Bed 2, reading 2: stored None, expected [2, 71]. The evidence is in {folder}"
    assert {path.name for path in folder.iterdir()} == {"readings.json", "samples.npz", "worker.log"}
