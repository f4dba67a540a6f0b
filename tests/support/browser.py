"""Headless Chromium. With OUTBID_REQUIRE_BROWSER set, a test that cannot run fails."""

import os
import shutil
from contextlib import contextmanager
from importlib.util import find_spec

import pytest

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]


def give_up(why):
    (pytest.fail if os.environ.get("OUTBID_REQUIRE_BROWSER") else pytest.skip)(why)


@contextmanager
def chromium():
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not path or not find_spec("playwright"):
        give_up("the page tests need Chromium on PATH and playwright (the dev extra)")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)
