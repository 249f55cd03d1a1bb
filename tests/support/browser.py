"""Headless Chromium, from the machine's own packages."""

import os
import shutil
import subprocess
from contextlib import contextmanager

from playwright.sync_api import sync_playwright


def find_chromium():
    names = (os.environ.get("REPLAN_TEST_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return next((path for path in map(shutil.which, names) if path and _runs(path)), None)


def _runs(path):
    """Ubuntu has a `chromium-browser` that only says to install the snap."""
    return subprocess.run([path, "--version"], capture_output=True, check=False).returncode == 0


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=["--disable-gpu", "--disable-quic"])
