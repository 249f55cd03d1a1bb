import pytest
from playwright.sync_api import expect

from tests.conftest import missing
from tests.support.browser import chromium, find_chromium


@pytest.fixture
def browser():
    if not find_chromium():
        missing("Chromium")
    expect.set_options(timeout=60_000)
    with chromium() as browser:
        yield browser
