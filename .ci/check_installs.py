"""Install outbid as a user would, and use it from a folder that has its own agents.py.

The wheel goes into this Python. The committed tree goes, from a git URL, into a second Python where
one is present (OUTBID_SECOND_PYTHON, else 3.13 or 3.12), which brings another Mesa. With --all,
each Python gets both. Each follows the tutorial, and seeded results must agree everywhere.

One more install has the lowest version of each dependency and no extras. --lowest checks it alone.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PLAN = """
scenario = "lotteries"
auctions = 20000
[vary]
"bidders.0.count" = [3, 5]
"""
HANG = 600  # Seconds, after which a sweep of a few seconds is taken never to end.
SPILLED = """
budgets = "public"
supply = { kind = "units", count = 1 }
bidders = [{ count = 2, value = { file = "spill.xlsx", column = "bid" }, budget = 9 }]
"""
# Mesa 3.5 skips every step after one has raised, unless the model sees to it.
STEPS_GO_ON = """
import mesa
from outbid.engine import AuctionModel
from outbid.market import Bidder, Market, MechanismError
prices = iter([None, 2.0])
model = AuctionModel(Market([Bidder(5)]), lambda values, budgets: ([True], [next(prices)]))
try:
    model.step()
except MechanismError:
    model.step()
assert model.revenue == 2
print("Mesa", mesa.__version__)
"""


def call(*words: object, folder: Path = ROOT, status: int = 0, **options: Any) -> str:
    command = list(map(str, words))
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)
    if done.returncode != status:
        sys.exit(f"{' '.join(map(str, words))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def second_python() -> str | None:
    candidates = [os.environ.get("OUTBID_SECOND_PYTHON")]
    for version in ("3.13", "3.12"):
        candidates.append(shutil.which(f"python{version}"))
        candidates += map(str, Path.home().glob(f".pyenv/versions/{version}.*/bin/python"))
    other = f"import sys; sys.exit(sys.version_info[:2] == {sys.version_info[:2]})"
    for python in filter(None, candidates):
        if subprocess.run([python, "-c", other], capture_output=True).returncode == 0:
            return python
    return None


def follow_tutorial(bin_: Path, folder: Path) -> None:
    """Save its files, run its commands, and find its quotations in what they print."""
    page, printed = (ROOT / "docs/tutorial.md").read_text("utf-8"), ""
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if named := re.match(r"# file: (\S+)\n", code):
            (folder / named[1]).write_text(code, "utf-8")
        elif language == "text":
            assert " ".join(code.split()) in " ".join(printed.split()), code
        for line in code.splitlines() if language == "sh" else ():
            program, *words = shlex.split(line, comments=True)
            printed += call(bin_ / program, *words, folder=folder, status="# exits 1" in line)


def use(python: str, source: object, home: Path) -> dict[str, str]:
    call(python, "-m", "venv", home / "venv")
    bin_, work = home / "venv/bin", home / "work"
    call(bin_ / "pip", "install", "--quiet", source, folder=home)
    work.mkdir()
    (work / "agents.py").write_text("raise RuntimeError('outbid imported the wrong agents')\n")
    (work / "plan.toml").write_text(PLAN)

    def outbid(words: str) -> str:
        return call(bin_ / "outbid", *words.split(), folder=work)

    assert "understating her budget" in " ".join(outbid("run").split())
    assert "Theorem 16" in outbid("list lottery-menu")
    follow_tutorial(bin_, work)
    results = {
        "replay": outbid("replay lotteries -m lottery-menu --seed 7 --html page.html --json"),
        "mesa": outbid("run lotteries --engine mesa --auctions 500 --no-audit --json"),
        "audit": outbid("audit lotteries -m lottery-menu --effort 0.02 --json"),
        "sweep": outbid("sweep plan.toml --out out") + (work / "out/results.csv").read_text(),
    }
    assert "<svg" in (work / "page.html").read_text("utf-8")
    mesa = call(bin_ / "python", "-c", STEPS_GO_ON, folder=work).strip()
    print(
        f"{call(python, '--version').strip()}, {mesa}, {Path(str(source)).name}: works", flush=True
    )
    return results


def lowest_versions() -> list[str]:
    """Each dependency, pinned to its lower bound."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    if unbounded := [each for each in declared["dependencies"] if ">=" not in each]:
        sys.exit(f"these dependencies need a lower bound: {unbounded}")
    return [each.replace(">=", "==") for each in declared["dependencies"]]


def save_spilled_workbook(path: Path) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    for cell in ("bid", 3, "#SPILL!", 5):
        book.active.append([cell])
    book.active["A3"].data_type = "e"
    book.save(path)


def use_lowest(wheel: Path, home: Path) -> None:
    """The sweep finds no other program, such as pgrep, as in a slim container."""
    call(sys.executable, "-m", "venv", "--without-pip", home)
    bin_, work = home / "bin", home / "work"
    pip = sys.executable, "-m", "pip", "--python", bin_ / "python"
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Compile only what is imported, and once.
    call(*pip, "install", "--no-compile", "--only-binary=:all:", wheel, *lowest_versions())
    work.mkdir()
    follow_tutorial(bin_, work)
    (work / "plan.toml").write_text(PLAN)
    words = "sweep", "plan.toml", "--out", "out", "--workers", 2
    call(bin_ / "outbid", *words, folder=work, env={**os.environ, "PATH": str(bin_)}, timeout=HANG)
    assert (work / "out/revenue.png").exists()
    save_spilled_workbook(work / "spill.xlsx")
    (work / "spill.toml").write_text(SPILLED)
    call(bin_ / "outbid", "replay", "spill.toml", "-m", "vcg", folder=work)
    print("The lowest allowed versions, with no extras: works", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        call(sys.executable, "-m", "build", "--outdir", scratch, ROOT)
        wheel, url, second = next(scratch.glob("*.whl")), f"git+{ROOT.as_uri()}", second_python()
        use_lowest(wheel, scratch / "lowest")
        if "--lowest" in sys.argv:
            return
        trials = [(sys.executable, wheel), (second, url)]
        if "--all" in sys.argv:
            trials += [(sys.executable, url), (second, wheel)]
        if second is None:
            print("No second Python is present, so only this one is checked.")
        found = [use(py, what, scratch / str(k)) for k, (py, what) in enumerate(trials) if py]
    differing = [key for key in found[0] if any(each[key] != found[0][key] for each in found)]
    if differing:
        sys.exit(f"seeded results differ between installs: {differing}")
    print(f"Seeded results agree across {len(found)} install(s).")


if __name__ == "__main__":
    main()
