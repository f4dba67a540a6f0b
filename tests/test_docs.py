"""The manual's examples, run as a reader would run them.

On each page, in order: a block that begins `# file: NAME` is saved under that name, any other
Python block is run, and so is each line of an `sh` block that starts with outbid, pytest or python.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from outbid import agents, engine, experiments, market, mechanisms
from outbid.experiments.claims.table import CLAIMS
from outbid.experiments.cli import main
from tests.support.marks import case

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SLOW = {
    "README.md",
    "equilibrium.md",
    "design.md",
    "experiments.md",
    "own-mechanism.md",
    "tutorial.md",
}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def words_of(text):
    """A solver's last digits may differ by processor, so its rows count only to the point."""
    rough = re.sub(r"(once\sgamed\s+\d+)\..*", r"\1", text)
    return " ".join(rough.split())


@pytest.mark.parametrize(
    "page", [case(page, slow=page.name in SLOW) for page in PAGES], ids=lambda page: page.name
)
def test_the_examples_run_and_the_links_lead_somewhere(page, folder, outbid):
    shutil.copytree(ROOT / "examples", folder / "examples")
    text, names, printed = page.read_text("utf-8"), {}, ""
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link
    for language, code in BLOCK.findall(text):
        if found := re.match(r"# file: (\S+)\n", code):
            (folder / found[1]).write_text(code[found.end() :], "utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "text":  # Quoted from what the commands before it printed.
            assert words_of(code) in words_of(printed)
        for line in code.splitlines() if language == "sh" else ():
            program, *words = shlex.split(line, comments=True)
            status = int("# exits 1" in line)
            if (program, words) == ("make", ["demo"]):
                program, words = "outbid", ["run"]
            if program == "outbid":
                printed += outbid(*words, status=status).stdout
            elif program in ("python", "pytest"):
                command = [sys.executable, *["-m", "pytest"] * (program == "pytest"), *words]
                assert (
                    subprocess.run(command, env={**os.environ, "MPLBACKEND": "agg"}).returncode
                    == status
                )
    for figure in re.findall(r"`(\w+\.png)`", text) if page.name == "experiments.md" else ():
        assert list(folder.rglob(figure))


def test_the_reference_covers_every_public_name_flag_mechanism_and_claim():
    def page(name):
        return (ROOT / "docs" / name).read_text("utf-8")

    names = [
        name
        for layer in (agents, engine, experiments, market, mechanisms)
        for name in layer.__all__
    ]
    assert [name for name in names if f"`{name}" not in page("python.md")] == []
    flags = [
        p.opts[0]
        for command in main.commands.values()
        for p in command.params
        if p.opts[0][0] == "-"
    ]
    assert [flag for flag in flags if flag not in page("commands.md")] == []
    assert [
        n for n in [*mechanisms.mechanism_names(), *CLAIMS] if f"`{n}`" not in page("theory.md")
    ] == []
