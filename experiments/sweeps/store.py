"""A sweep's folder: `sweep.json` says what it is for, and `cells/` holds the finished cells."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from outbid.experiments.reading.formats import table
from outbid.experiments.reading.text import check_format, read_json
from outbid.experiments.sweeps.fingerprints import digest
from outbid.experiments.sweeps.plan import Plan
from outbid.experiments.writing.files import to_json, write_text
from outbid.market import OutbidError
from outbid.market.errors import at

FORMAT = 1
MANIFEST, RESULTS, PLOTS = "sweep.json", "results.csv", ("revenue.png", "welfare.png")
_MANIFEST = table(dict, format=int, fingerprint=dict[str, Any], varied=list[Any])
_CELL = table(dict, format=Any, figures=dict[str, Any], seal=str)


def read_manifest(folder: Path) -> dict[str, Any]:
    with at(folder / MANIFEST):
        manifest = read_json(folder / MANIFEST)
        check_format(manifest, FORMAT, "sweep folder")
        with at("it is damaged"):
            return _MANIFEST.read(manifest)


class Store:
    """A sweep's folder: a file for each finished cell, and a manifest that ties them to a plan."""

    def __init__(self, folder: Path, plan: Plan, fresh: bool) -> None:
        self.folder, self._stamp = folder, digest(plan.fingerprint)
        if (folder / MANIFEST).exists() and not fresh:
            old = read_manifest(folder)["fingerprint"]
            if changed := [part for part, new in plan.fingerprint.items() if old.get(part) != new]:
                raise OutbidError(
                    f"{folder} holds a sweep whose {' and '.join(changed)} changed since. "
                    "Use another folder, or --fresh to discard the old results."
                )
        elif (folder / RESULTS).exists() and not fresh:
            raise OutbidError(
                f"{folder} has a {RESULTS} but no {MANIFEST}. "
                "Use another folder, or --fresh to replace it."
            )
        try:
            stale = [*folder.glob("cells/.*.part"), *folder.glob(f".{RESULTS}.*.part")]
            if fresh:
                stale += [
                    *folder.glob("cells/" + "[0-9]" * 6 + ".json"),
                    *(folder / name for name in (RESULTS, *PLOTS)),
                ]
            for path in stale:
                path.unlink(missing_ok=True)
        except OSError as error:
            raise OutbidError(f"{folder}: cannot tidy it: {error.strerror}") from error
        manifest = {"format": FORMAT, "fingerprint": plan.fingerprint, "varied": list(plan.vary)}
        write_text(folder / MANIFEST, to_json(manifest))

    def _path(self, number: int) -> Path:
        return self.folder / "cells" / f"{number:06}.json"

    def _seal(self, number: int, figures: Any) -> str:
        return digest([self._stamp, number, figures])

    def put(self, number: int, figures: dict[str, Any]) -> None:
        write_text(
            self._path(number),
            to_json({"format": FORMAT, "figures": figures, "seal": self._seal(number, figures)}),
        )

    def get(self, number: int) -> dict[str, Any] | None:
        """The cell's figures, unless it is missing, damaged or from another sweep."""
        try:
            cell = _CELL.read(read_json(self._path(number)))
        except OutbidError:
            return None
        return cell["figures"] if cell["seal"] == self._seal(number, cell["figures"]) else None
