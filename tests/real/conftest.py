import pytest

from tests.support import serve


@pytest.fixture
def start(tmp_path):
    started = []

    def start(**config):
        started.append(serve(tmp_path, **{"market": {"slot_seconds": 1}, **config}))
        return started[-1]

    yield start
    for controller in started:
        controller.stop()
