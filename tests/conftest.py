import os

import pytest
from hypothesis import HealthCheck, settings

from mininet_scenarios.sandbox import INSIDE
from tests.postgres import Postgres

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Under scripts/test and in CI, a test that is skipped has failed."""
    report = yield
    if report.skipped and (os.environ.get("IDC_TEST_STRICT") or os.environ.get("CI")):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def sandboxed():
    if INSIDE not in os.environ:
        pytest.skip("needs the sandbox, as root; scripts/test runs it there")


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.stop()


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.real)])
def database(request, tmp_path):
    """An empty database of each kind."""
    return str(tmp_path / "market.db") if request.param == "sqlite" else request.getfixturevalue("postgres").create()
