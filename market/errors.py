"""Errors that a user can cause and mend. The command line shows them without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class OutbidError(ValueError):
    """Bad input. The message names the place and the cause."""


class CannotRunError(OutbidError):
    """The mechanism is not defined on this market."""


class TooLargeError(OutbidError):
    """The input is past a stated limit."""


class MechanismError(OutbidError):
    """A mechanism raised, or gave an answer that makes no sense."""


class UnstableMechanismError(MechanismError):
    """A mechanism answered differently to the same reports and the same coins."""

    def __init__(self, place: str = "the mechanism") -> None:
        self.place = place
        super().__init__(
            f"{place} answered differently to the same reports and the same coins, so no verdict "
            "can be given. Take randomness from a third argument and not from a generator of your "
            "own, and keep no state between auctions."
        )

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (self.place,)


class OutbidWarning(UserWarning):
    """A result stands, but its reader should know how the input was read or where it is weak."""


def raise_unless(tolerant: bool, error: Exception) -> None:
    """Raise unless `tolerant`. Instability is always raised, as it puts every auction in doubt."""
    if not tolerant or isinstance(error, UnstableMechanismError):
        raise error


def unknown(what: str, name: object, known: Iterable[str]) -> OutbidError:
    """The error for a name that is not among `known`, suggesting the nearest."""
    names = list(known)
    lowered = {known.lower(): known for known in names}
    nearest = [lowered[k] for k in get_close_matches(str(name).lower(), lowered, n=1, cutoff=0.5)]
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names[:30])}"
    return OutbidError(f"unknown {what} {name!r}; {hint if names else 'none is expected here'}")


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` before the message of any user error raised inside."""
    try:
        yield
    except OutbidError as error:
        error.args = (f"{place}: {error}",)
        raise
