import gc
from unittest import mock

import pytest
import scipy.linalg  # noqa: F401 (SciPy has a BLAS of its own, and only one that is loaded can be limited)
from django.db import connection
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

pytest.register_assert_rewrite("tests.installed.drills")
pytest_plugins = ["pytester", "tests.needs", "tests.support.servers", "tests.support.ward"]

# `make quick` leaves out the tests that start a server or a browser, commit to the database or read public recordings.
# It also leaves out monitoring's database tests, most of which run the engine or render whole pages.
SLOW_FIXTURES = {"browser", "server", "transactional_db", "shared"}
SLOW_FOLDERS = ("tests/installed/", "tests/access/")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As the `bedsite` command runs: on arrays this small, more threads only spin on cores that others need."""
    with threadpool_limits(1, "blas"):
        yield


@pytest.fixture(scope="session", autouse=True)
def _static_files_listed_once():
    """Each test client builds the middleware afresh, which would otherwise look at every static file again."""
    from monitoring.web.assets import StaticFilesMiddleware

    files = StaticFilesMiddleware().files
    with mock.patch.object(StaticFilesMiddleware, "add_files_from_finders", lambda self: self.files.update(files)):
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_model_permissions():
    """Bedsite uses none of Django's, and they would be made again after each test that commits."""
    from django.contrib.contenttypes.management import create_contenttypes
    from django.db.models.signals import post_migrate

    post_migrate.disconnect(dispatch_uid="django.contrib.auth.management.create_permissions")
    post_migrate.disconnect(create_contenttypes)


@pytest.fixture(autouse=True)
def _no_earlier_failure_to_store():
    from devices.ingest import condition

    condition.note(stored=True)


@pytest.fixture(autouse=True)
def _no_earlier_requests_counted():
    """Or whether a test meets a rate limit would depend on how many others ran in the same minute or hour."""
    from django.core.cache import caches

    caches["limits"].clear()


@pytest.fixture(scope="session")
def shared():
    from tests.needs import data_folder, need

    folder = data_folder()
    need((folder / "recordings").is_dir(), f"the public recordings in {folder} (or set BEDSITE_TEST_DATA)")
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    # The gate runs these in its second pass.
    if connection.vendor != "postgresql":
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("postgresql_only")])
        items[:] = [item for item in items if not item.get_closest_marker("postgresql_only")]
    for item in items:
        if {"db", "transactional_db"} & set(item.fixturenames) or item.get_closest_marker("django_db"):
            item.add_marker("uses_database")
            if item.nodeid.startswith("tests/monitoring/"):
                item.add_marker("slow")
        if "browser" in item.fixturenames:
            item.add_marker("uses_browser")
        if SLOW_FIXTURES & set(item.fixturenames) or item.nodeid.startswith(SLOW_FOLDERS):
            item.add_marker("slow")
    yield
    # The fault drills mostly wait, so they start first and the rest runs beside them.
    items.sort(key=lambda item: not item.nodeid.startswith("tests/installed/test_faults"))
    # As the `bedsite` command does: the collector need not walk through every library again and again.
    gc.freeze()
    gc.set_threshold(20_000)
