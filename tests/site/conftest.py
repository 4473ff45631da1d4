import pytest
from browser import chromium
from live_site import serving


@pytest.fixture(scope="session")
def demo_site(tmp_path_factory):
    """On an empty database, which tests must leave without observations."""
    with serving(tmp_path_factory.mktemp("site") / "epiloom.db") as live:
        yield live


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started
