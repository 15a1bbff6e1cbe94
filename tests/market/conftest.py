import pytest

from tests.support import Live


@pytest.fixture
def open_market(database):
    """Open the test's database as a controller would. Opening it again is a restart, or a standby."""
    opened = []

    def open_market(*, standby=False, **options):
        if opened and not standby:
            opened[-1].close()
        opened.append(Live(database, standby=standby, **options))
        opened[-1].now = opened[-2].now if len(opened) > 1 else opened[-1].now
        return opened[-1]

    yield open_market
    for live in opened:
        live.close()
