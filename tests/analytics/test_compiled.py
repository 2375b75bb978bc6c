import importlib
import os
import sys

import numpy as np
import pytest

import analytics
from analytics import code_cache, compiled

KERNEL = """
from analytics.compiled import compiled
from analytics.trial_scale import SCALE

@compiled
def scaled(value):
    return SCALE * value
"""
INSTALLED = "analytics/__pycache__/compiled"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Gives a kernel as a new process would have it, from an installation in `tmp_path`."""
    (package := tmp_path / "analytics").mkdir()
    (package / "trial_kernel.py").write_text(KERNEL)
    monkeypatch.setattr(analytics, "__path__", [*analytics.__path__, str(package)])
    monkeypatch.setattr(code_cache, "_ROOT", tmp_path)
    monkeypatch.setattr(compiled, "KERNELS", [])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("BEDSITE_DATA_DIR", str(tmp_path / "data"))

    def forget():
        compiled.KERNELS.clear()
        for remembering in (code_cache._folders, code_cache._source_digest, code_cache._read):
            remembering.cache_clear()
        for name in ("trial_kernel", "trial_scale"):
            sys.modules.pop(f"analytics.{name}", None)
        importlib.invalidate_caches()

    def started(scale=2):
        (package / "trial_scale.py").write_text(f"SCALE = {scale}\n")
        forget()
        return importlib.import_module("analytics.trial_kernel").scaled

    yield started
    forget()


def make_read_only(monkeypatch, folder):
    # Permissions would not stop root.
    access = os.access
    monkeypatch.setattr(os, "access", lambda path, mode: not str(path).startswith(str(folder)) and access(path, mode))


def is_loaded(kernel):
    assert kernel(3) == 6
    return bool(kernel.stats.cache_hits)


def test_a_later_process_loads_the_code(start):
    kernel = start()
    assert compiled.uncached() == ["analytics.trial_kernel.scaled"]
    assert not is_loaded(kernel)
    assert is_loaded(kernel := start())
    assert not compiled.uncached()
    assert kernel(np.float32(0.25)) == 0.5


def test_a_changed_imported_constant_is_compiled_again(start, tmp_path):
    assert start(2)(3) == 6
    assert start(5)(3) == 15
    assert len(list((tmp_path / INSTALLED).iterdir())) == 1


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-9], lambda data: data[:99] + b"?!" + data[101:]])
def test_a_damaged_file_is_replaced(start, tmp_path, damage):
    start()(3)
    [path] = (tmp_path / INSTALLED).iterdir()
    path.write_bytes(damage(path.read_bytes()))
    kernel = start()
    assert compiled.uncached()
    assert not is_loaded(kernel)
    assert is_loaded(start())


def test_a_folder_that_fails_is_survived(start, tmp_path, caplog):
    kernel = start()
    code_cache.writable_folder().rmdir()
    assert kernel(3) == 6
    assert "cannot be kept" in caplog.text


def test_a_read_only_installation_uses_its_own_code(start, tmp_path, monkeypatch):
    start()(3)
    make_read_only(monkeypatch, tmp_path / "analytics")
    assert is_loaded(start())


def test_a_read_only_installation_keeps_new_code_privately(start, tmp_path, monkeypatch):
    make_read_only(monkeypatch, tmp_path / "analytics")
    assert not is_loaded(start())
    assert is_loaded(start())
    assert (tmp_path / "data/compiled").stat().st_mode & 0o777 == 0o700
    (tmp_path / "data/compiled").chmod(0o777)
    assert not is_loaded(start())
    assert code_cache.writable_folder() is None


def test_with_nowhere_to_write_each_process_compiles(start, tmp_path, monkeypatch):
    make_read_only(monkeypatch, tmp_path)
    assert not is_loaded(start())
    assert not is_loaded(start())


def test_a_chosen_folder_is_the_only_one_used(start, tmp_path, monkeypatch):
    start()(3)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    assert not is_loaded(start())
    assert len(list((tmp_path / "chosen/bedsite").iterdir())) == 1
