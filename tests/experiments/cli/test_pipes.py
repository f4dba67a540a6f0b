"""A reader that has gone, as after `| head`, is never taken for a verdict."""

import json
import os
import subprocess

import pytest

MINE = "def sell(values, budgets):\n    return [False, False], [0, 0]\n"
RUN = "run market.toml --no-audit -m"
slow = pytest.mark.slow


@pytest.fixture
def closing(folder, program, monkeypatch):
    """Runs a command, with nobody at the other end of one stream."""
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    (folder / "mine.py").write_text(MINE)
    (folder / "stops.py").write_text("def sell(values, budgets):\n    raise KeyboardInterrupt\n")
    reader, writer = os.pipe()
    os.close(reader)

    def run(stream, words):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: writer}
        return subprocess.run([program, *words.split()], text=True, **streams)

    yield run
    os.close(writer)


@pytest.mark.parametrize(
    "words",
    [
        "--help",
        "run --help",
        "list",
        pytest.param("list --json", marks=slow),
        pytest.param(f"{RUN} mine.py:sell", marks=slow),
        pytest.param(f"{RUN} mine.py:sell --json", marks=slow),
    ],
)
def test_closed_output_ends_quietly_with_141(closing, words):
    done = closing("stdout", words)
    assert done.returncode == 141 and "pipe" not in done.stderr.lower()


@slow
def test_ctrl_c_that_also_ends_the_reader_is_still_130(closing):
    assert closing("stdout", f"{RUN} stops.py:sell --json").returncode == 130


@pytest.mark.parametrize("words", ["run --nonsense", pytest.param("run nowhere", marks=slow)])
def test_bad_input_is_2_though_nobody_reads_the_error(closing, words):
    assert closing("stderr", words).returncode == 2


@slow
def test_the_answer_does_not_need_a_reader_for_the_remarks(closing, folder):
    done = closing("stderr", f"{RUN} mine.py:sell --json --html page.html")
    assert done.returncode == 0 and json.loads(done.stdout)["results"]
    assert (folder / "page.html").exists()


CLOSES = "reader, writer = os.pipe(); os.close(reader); os.dup2(writer, 2); os.close(writer)"


@slow
@pytest.mark.parametrize(
    "line",
    [
        "print(values); os.write(2, b'x')",
        f"{CLOSES}; print(values)",
        f"{CLOSES}; print(1, file=sys.stderr)",
    ],
)
def test_a_plug_in_may_print_with_no_reader(closing, folder, line):
    (folder / "loud.py").write_text("import os, sys\n" + MINE.replace("\n", f"\n    {line}\n", 1))
    done = closing("stderr", f"{RUN} loud.py:sell --json")
    assert done.returncode == 0 and json.loads(done.stdout)["results"]
