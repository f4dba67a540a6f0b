"""How long work reports its progress."""

from collections.abc import Callable

# Told what is being done, and the share of all the work that is finished.
StagedProgress = Callable[[str, float], None]
