import json
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from outbid.experiments.cli import main
from tests.support.files import SCENARIO


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder with a small market.toml, and a terminal 80 columns wide."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys, "path", sys.path[:])
    (tmp_path / "market.toml").write_text(SCENARIO)
    return tmp_path


@pytest.fixture
def outbid(folder):
    """Runs a command in this process and checks its exit status."""

    def invoke(*words, status=0):
        result = CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.output
        if "--json" in words and result.stdout:
            result.json = json.loads(result.stdout, parse_constant=pytest.fail)
        return result

    return invoke


@pytest.fixture
def program():
    """The installed command, for tests that need a process of its own."""
    return str(Path(sys.executable).with_name("outbid"))
