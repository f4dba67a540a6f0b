"""The disk cache of compiled kernels."""

import pytest

from outbid.market.runtime.jit import compiled

SOURCE = """
@compiled
def helper(x):
    return x * FACTOR

@compiled
def kernel(x):
    return helper(x) + 1
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Defines the kernel afresh, as a new process would. Gives its result, and if it was cached."""
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))
    path = tmp_path / "kernels.py"
    path.write_text(SOURCE)

    def run(factor):
        names = {"compiled": compiled, "FACTOR": factor, "__name__": __name__}
        exec(compile(SOURCE, str(path), "exec"), names)
        return names["kernel"](10), bool(names["kernel"].stats.cache_hits)

    return run


def test_a_change_to_an_imported_constant_compiles_again(start):
    assert [start(2), start(2), start(3), start(3)] == [
        (21, False),
        (21, True),
        (31, False),
        (31, True),
    ]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", ["cut", "flipped"])
def test_a_damaged_cache_is_rebuilt(start, tmp_path, ending, damage):
    start(2)
    for file in tmp_path.rglob(f"*.{ending}"):
        data = file.read_bytes()
        half = len(data) // 2
        rest = b"" if damage == "cut" else bytes(x ^ 255 for x in data[half : half + 64])
        file.write_bytes(data[:half] + (rest and rest + data[half + 64 :]))
    assert [start(2), start(2)] == [(21, False), (21, True)]
