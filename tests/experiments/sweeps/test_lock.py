"""One sweep at a time in a folder."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys

import pytest

from outbid.experiments import load_sweep
from outbid.experiments.sweeps.lock import LOCK, locked
from tests.support.files import STORED

WORDS = "sweep", "old/plan.toml", "--out", "old/out", "--no-plots", "--json"


@pytest.fixture
def out(folder):
    return shutil.copytree(STORED / "sweep-1", folder / "old") / "out"


def test_a_second_sweep_is_refused_before_it_discards_anything(outbid, out):
    with locked(out):
        assert "in use by another sweep" in outbid(*WORDS, "--fresh", status=2).stderr
        assert len(load_sweep(out).frame) == 4
    assert outbid(*WORDS).json["computed"] == 0


def test_a_killed_sweep_leaves_no_lock(outbid, out):
    code = "import fcntl, sys; fcntl.flock(f := open(sys.argv[1], 'a'), 2); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", code, out / LOCK], **pipes) as holder:
        holder.stdout.readline()
        outbid(*WORDS, status=2)
        holder.kill()
    assert outbid(*WORDS).json["cells"] == 4


def test_opening_a_sweep_writes_nothing(out):
    before = sorted(os.listdir(out))
    assert load_sweep(out).cells == 4 and sorted(os.listdir(out)) == before


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_disk_without_locks_gets_a_warning(outbid, out, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert "cannot be locked" in outbid(*WORDS).json["warnings"][0]
