"""Headless Chromium, from the machine's own packages."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright


def find_chromium():
    names = (os.environ.get("REPLAN_TEST_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=["--disable-gpu", "--disable-quic"])
