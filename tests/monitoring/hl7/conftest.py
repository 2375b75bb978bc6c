import pytest

from monitoring.hl7.listener import listening
from patients.models import Bed


@pytest.fixture
def beds(ward):
    return {name: Bed.objects.get_or_create(ward=ward, name=name)[0] for name in "1234"}


@pytest.fixture
def port(transactional_db, beds):
    with listening("127.0.0.1", 0) as chosen:
        yield chosen
