import fcntl
import os

import pytest
from hypothesis import HealthCheck, settings

from idc_pricing_app.store.database import read_url
from mininet_scenarios.sandbox import INSIDE
from tests.postgres import Postgres
from tests.support import migrate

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


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.get_closest_marker("alone"))  # first, when few others have begun


@pytest.fixture(autouse=True)
def _take_turns(request, tmp_path_factory):
    """Keep the other real tests from running beside one that is marked ``alone``."""
    folder = tmp_path_factory.getbasetemp().parent
    with open(folder / "queue.lock", "w") as queue, open(folder / "machine.lock", "w") as machine:
        if request.node.get_closest_marker("real"):
            fcntl.flock(queue, fcntl.LOCK_EX)
            fcntl.flock(machine, fcntl.LOCK_EX if request.node.get_closest_marker("alone") else fcntl.LOCK_SH)
            fcntl.flock(queue, fcntl.LOCK_UN)
        yield


@pytest.fixture(scope="session")
def sandboxed():
    if INSIDE not in os.environ:
        pytest.skip("needs the sandbox, as root; scripts/test runs it there")


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.stop()


@pytest.fixture(scope="session")
def postgres_template(postgres):
    """The name of a database that has the tables. Copying it is quicker than migrating."""
    url = postgres.create()
    migrate(url)
    return read_url(url).database


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.real)])
def kind_of_database(request):
    return request.param


@pytest.fixture
def database(request, kind_of_database, tmp_path):
    """A store of each kind, with nothing in it."""
    if kind_of_database == "sqlite":
        return str(tmp_path / "market.db")
    return request.getfixturevalue("postgres").create("--template", request.getfixturevalue("postgres_template"))
