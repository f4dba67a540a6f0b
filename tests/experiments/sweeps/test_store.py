"""Sweep folders of each stored format."""

import shutil

from outbid.experiments import load_sweep
from tests.support.files import STORED


def test_a_sweep_folder_of_format_1_opens_and_resumes(outbid, folder):
    shutil.copytree(STORED / "sweep-1", folder / "old")
    before = (folder / "old/out/results.csv").read_bytes()
    assert len(load_sweep("old/out").frame) == 4
    assert (
        outbid("sweep", "old/plan.toml", "--out", "old/out", "--no-plots", "--json").json[
            "computed"
        ]
        == 0
    )
    assert (folder / "old/out/results.csv").read_bytes() == before
