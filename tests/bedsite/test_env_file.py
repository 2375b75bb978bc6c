import os
from unittest import mock

import pytest

from bedsite import env_file
from bedsite.commands import CommandError

SITE = """\
# A comment
DATABASE_URL=postgresql:///bedsite
export BEDSITE_DATA_DIR = '/var/lib/bedsite'
BEDSITE_SECRET_KEY=a$b #c=d
BEDSITE_EMAIL_FROM="Ward \\"A\\""
s3cret on a broken line
"""


@pytest.fixture(autouse=True)
def default(tmp_path, monkeypatch):
    monkeypatch.setattr(env_file, "DEFAULT", tmp_path / "bedsite.env")
    env_file.DEFAULT.write_text(SITE)


def loaded(use_default=True, **shell):
    with mock.patch.dict(os.environ, shell, clear=True):
        env_file.load(use_default=use_default)
        return dict(os.environ)


def test_a_bare_shell_gets_the_sites_settings_as_systemd_reads_them(capsys):
    assert loaded() == {
        "DATABASE_URL": "postgresql:///bedsite",
        "BEDSITE_DATA_DIR": "/var/lib/bedsite",
        "BEDSITE_SECRET_KEY": "a$b #c=d",
        "BEDSITE_EMAIL_FROM": 'Ward "A"',
    }
    warning = capsys.readouterr().err
    assert "Line 6" in warning
    assert "s3cret" not in warning


def test_the_sites_own_folder_brings_its_database_and_another_installation_does_not():
    assert "DATABASE_URL" in loaded(BEDSITE_DATA_DIR="/var/lib/bedsite/")
    for shell in ({"BEDSITE_DATA_DIR": "trial"}, {"DATABASE_URL": "postgresql:///other"}, {"BEDSITE_ENV_FILE": ""}):
        assert loaded(**shell) == shell
    assert loaded(use_default=False) == {}


def test_a_named_file_fills_in_what_the_shell_lacks_and_must_be_readable():
    found = loaded(BEDSITE_ENV_FILE=str(env_file.DEFAULT), DATABASE_URL="postgresql:///other")
    assert (found["DATABASE_URL"], found["BEDSITE_SECRET_KEY"]) == ("postgresql:///other", "a$b #c=d")
    with pytest.raises(CommandError, match="cannot read the settings"):
        loaded(BEDSITE_ENV_FILE=f"{env_file.DEFAULT}.typo")
