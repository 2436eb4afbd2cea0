import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in a worker, whose last digits the tests compare with this process's

import pytest
from hypothesis import HealthCheck, settings

from tests.live_server import live_server

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def server():
    """A warm server with the default settings, shared by the tests that do it no harm."""
    with live_server() as running:
        yield running
