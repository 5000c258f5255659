import errno
import fcntl
import os
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As in every job. With more, a product is summed in another order."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real data, which belongs to others and is not part of the project."""
    folder = os.environ.get("CATCORE_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set CATCORE_REFERENCE_DATA to the folder of real reference data")
    return Path(folder).resolve()


@pytest.fixture
def no_flock(request, monkeypatch):
    """A file system without `flock`, which says so with the error number of the parameter."""
    code = getattr(request, "param", errno.ENOSYS)

    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.fixture(autouse=True)
def no_window():
    plt.switch_backend("agg")
    yield
    plt.close("all")
