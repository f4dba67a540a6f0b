import warnings

import pytest

from outbid.experiments import prior_from_file


@pytest.fixture
def read_log(folder):
    """Reads a file's content, and gives each amount as often as it counts, and the warnings."""

    def read(content, column="bid", **keys):
        (folder / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True, action="always") as notes:
            prior = prior_from_file("log", column, **keys)
        amounts = prior.support.repeat(prior.weights.astype(int)).tolist()
        return amounts, "\n".join(str(note.message) for note in notes)

    return read
