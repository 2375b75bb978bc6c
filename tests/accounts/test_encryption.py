import copy

import pytest
from django.core.exceptions import FieldError
from django.db import connection, migrations, models
from django.db.migrations.state import ProjectState
from hypothesis import given
from hypothesis import strategies as st

from accounts import encryption
from accounts.encryption import EncryptedJSONField, EncryptedTextField, is_unreadable

OLD, NEW = "old" * 11, "new" * 11
OPTIONS = {"url": "https://pager.example/s3cret", "retries": 3}


def migration(*operations):
    made = migrations.Migration("test", "scratch")
    made.operations = list(operations)
    return made


@pytest.fixture
def pager(transactional_db, settings):
    """A model with one row that was stored plain, and then migrated."""
    settings.ENCRYPTION_KEYS = [OLD]
    fields = {"id": models.AutoField(primary_key=True), "token": models.CharField(max_length=20)}
    create = migration(migrations.CreateModel("Pager", [*fields.items(), ("options", models.JSONField(null=True))]))
    alter = migration(
        migrations.AlterField("Pager", "token", EncryptedTextField(blank=True)),
        migrations.AlterField("Pager", "options", EncryptedJSONField(null=True, blank=True)),
        encryption.encrypt_existing("scratch.Pager", "token", "options"),
    )
    with connection.schema_editor() as editor:
        state = create.apply(ProjectState(), editor)
    state.apps.get_model("scratch.Pager").objects.create(token="s3cret", options=OPTIONS)
    with connection.schema_editor() as editor:
        model = alter.apply(state, editor).apps.get_model("scratch.Pager")
    yield model
    with connection.schema_editor() as editor:
        editor.delete_model(model)


def stored():
    with connection.cursor() as cursor:
        cursor.execute("SELECT token, options FROM scratch_pager ORDER BY id")
        return cursor.fetchall()


def test_migrated_and_new_values_read_back_and_are_not_stored_plain(pager):
    pager.objects.create(token="s3cret", options=OPTIONS)
    pager.objects.bulk_update(pager.objects.bulk_create([pager(token="s3cret", options=OPTIONS)]), ["token", "options"])
    assert list(pager.objects.values_list("token", "options")) == [("s3cret", OPTIONS)] * 3
    assert "s3cret" not in str(stored())
    assert len(set(stored())) == 3


def test_a_plain_value_still_reads(pager):
    with connection.cursor() as cursor:
        cursor.execute("UPDATE scratch_pager SET token = 'plain', options = '[1]'")
    assert pager.objects.values_list("token", "options").get() == ("plain", [1])


def test_without_its_key_a_row_loads_and_saving_it_loses_nothing(pager, settings):
    before, settings.ENCRYPTION_KEYS = stored(), [NEW]
    row = pager.objects.get()
    row.token, row.options = copy.deepcopy((row.token, row.options))
    assert (row.token, row.options) == ("", {})
    assert is_unreadable(row.token)
    assert is_unreadable(row.options)
    row.full_clean()
    row.save()
    assert encryption.encrypt_column(pager._meta.get_field("token")) == 0
    assert stored() == before
    row.token = "typed again"
    row.save()
    assert pager.objects.get().token == "typed again"


def test_a_column_moves_to_a_new_key(pager, settings):
    pager.objects.bulk_create(pager(options=OPTIONS) for _ in range(250))
    settings.ENCRYPTION_KEYS = [NEW, OLD]
    assert [encryption.encrypt_column(pager._meta.get_field("options")) for _ in range(2)] == [251, 0]
    settings.ENCRYPTION_KEYS = [NEW]
    assert [row.options for row in pager.objects.all()] == [OPTIONS] * 251


def test_a_query_can_only_look_for_empty_values(pager):
    empty = pager.objects.create()
    assert pager.objects.get(token="") == pager.objects.get(options=None) == empty
    for search in ({"token": "s3cret"}, {"token__contains": "s3"}):
        with pytest.raises(FieldError):
            pager.objects.filter(**search)


@given(st.text(), st.integers(1, 20))
def test_any_text_comes_back_and_damage_is_noticed(text, cut):
    sealed = encryption.encrypt(text)
    assert encryption.decrypt(sealed) == text
    assert encryption.decrypt(sealed[:-cut]) is None
    assert encryption.decrypt(sealed.replace(":1:", ":2:", 1)) is None
