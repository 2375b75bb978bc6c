import pytest
import scipy.linalg  # noqa: F401 (SciPy has a BLAS of its own, and only one that is loaded can be limited)
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As the `bedsite` command runs: on arrays this small, more threads only spin on cores that others need."""
    with threadpool_limits(1, "blas"):
        yield
