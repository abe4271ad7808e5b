import gc

import pytest
from threadpoolctl import threadpool_limits


def pytest_collection_finish():
    """Spare the garbage collector the imported modules and collected tests, which all stay."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """Idle BLAS threads spin, which halves the speed of a second test process."""
    with threadpool_limits(1):
        yield
