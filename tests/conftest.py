import os
import signal

import highspy
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A refuted pair or bound fails the test, also where it happens in another process.
os.environ["PYTHONWARNINGS"] = "error:this is a fault in mpi_stackelberg:RuntimeWarning"
# A shell starts a background job with Ctrl-C ignored, which the tests must not inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
pytest.register_assert_rewrite("brute", "caches", "helpers", "manual", "proving")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def one_highs_thread():
    """A test's own HiGHS leaves its threads running, and with them ours counts other work."""
    yield
    highspy.Highs.resetThreadScheduler(False)
