"""The live example, started as `make live` starts it, and used in a browser with no network."""

import os
import re
import shlex
import socket
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.support.browser import chromium, give_up

ROOT = Path(__file__).parents[1]
PATIENCE = 120  # Seconds, which a busy machine may need to import Solara.


@pytest.fixture
def address(tmp_path):
    if not find_spec("solara"):
        give_up("the live example needs the extra 'live'")
    recipe = re.search(r"^live:.*\n\t((?:.*\\\n)*.*)", (ROOT / "Makefile").read_text(), re.M)[1]
    setting, _, *words = shlex.split(recipe.replace("\\\n", "").replace("$(ARGS)", ""))
    assert words[words.index("--host") + 1] == "127.0.0.1"
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    # An asset that is not installed must fail here, and not be fetched.
    offline = {"SOLARA_ASSETS_CDN": "offline:", "SOLARA_HOME": str(tmp_path)}
    server = subprocess.Popen(
        [sys.executable, "-m", "solara", *words, "--no-open", "--port", str(port)],
        cwd=ROOT,
        env={**os.environ, **offline, **dict([setting.split("=")])},
    )
    try:
        for _ in range(PATIENCE * 5):
            assert server.poll() is None
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/"
    finally:
        server.kill()
        server.wait()


@pytest.mark.slow
def test_the_controls_steer_the_live_model(address):
    with chromium() as browser:
        page, outside = browser.new_page(viewport={"width": 1400, "height": 900}), []
        page.set_default_timeout(PATIENCE * 1000)
        page.route(
            lambda url: not url.startswith(address),
            lambda route: (outside.append(route.request.url), route.abort()),
        )
        page.goto(address)
        page.get_by_text("first-price, budgets up to 8, 2 learners").wait_for()
        page.get_by_role("button", name="Step").click()
        page.get_by_text("Step: 5").wait_for()
        page.get_by_role("cell", name="3, truthful").wait_for()

        page.locator(".v-select").click()
        page.get_by_role("option", name="lottery-menu").click()
        for label in ("largest budget", "strategic share"):
            page.locator(".v-input", has_text=label).get_by_role("slider").press("End")
        reset = page.get_by_role("button", name="Reset")
        wanted = page.get_by_text("lottery-menu, budgets up to 20, 4 learners")
        for _ in range(PATIENCE):  # A slider's value reaches the server a moment after the key.
            reset.click()
            page.wait_for_timeout(1000)
            if wanted.count():
                break
        page.get_by_role("button", name="Step").click()
        page.get_by_role("cell", name="3, learner").wait_for()
        assert wanted.count() == 1 and page.locator("img.widget-image").count() == 1
        assert outside == []
