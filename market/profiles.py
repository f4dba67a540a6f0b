"""Many profiles of types in one array."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from outbid.market.money import Floats
from outbid.market.setting import Type


@dataclass(frozen=True, eq=False)
class Profiles:
    """Types in bulk, usually by (auction, bidder).

    The last axis of `amounts` holds one type's *coordinates*: a value for each item, and then the
    budget. Indexing picks along the other axes, so `profiles[:, 2]` is bidder 2's types. `values`
    and `budgets` are views, and can be written to.
    """

    amounts: Floats

    @classmethod
    def of(cls, *profiles: Sequence[Type]) -> Profiles:
        """One auction for each sequence of types."""
        return cls(np.array([[(*own.values, own.budget) for own in types] for types in profiles]))

    @classmethod
    def from_block(cls, values: Floats, budgets: Floats) -> Profiles:
        """From the kernels' layout, in which each auction is a column."""
        bidders, auctions = budgets.shape
        by_bidder = np.concatenate([values.reshape(bidders, -1, auctions), budgets[:, None]], 1)
        return cls(by_bidder.transpose(2, 0, 1).copy())

    @classmethod
    def joined(cls, parts: Iterable[Profiles], axis: int = 0) -> Profiles:
        return cls(np.concatenate([part.amounts for part in parts], axis=axis))

    @property
    def values(self) -> Floats:
        """The values, with a last axis for the item."""
        return self.amounts[..., :-1]

    @property
    def budgets(self) -> Floats:
        return self.amounts[..., -1]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.amounts.shape[:-1]

    def __len__(self) -> int:
        return len(self.amounts)

    def __getitem__(self, which: Any) -> Profiles:
        return Profiles(self.amounts[which])

    def __setitem__(self, which: Any, types: Profiles | Type) -> None:
        given = (*types.values, types.budget) if isinstance(types, Type) else types.amounts
        self.amounts[which] = given

    def copy(self) -> Profiles:
        return Profiles(self.amounts.copy())

    def reshape(self, *shape: int) -> Profiles:
        return Profiles(self.amounts.reshape(*shape, self.amounts.shape[-1]))

    def repeat(self, times: int, axis: int) -> Profiles:
        """Copies along a new axis."""
        before, after = self.amounts.shape[:axis], self.amounts.shape[axis:]
        return Profiles(self.amounts.reshape(*before, 1, *after).repeat(times, axis))

    def block(self) -> tuple[Floats, Floats]:
        """Values and budgets in the kernels' layout."""
        values = np.ascontiguousarray(self.values.reshape(len(self), -1).T)
        return values, np.ascontiguousarray(self.budgets.T)

    def types(self) -> list[list[Type]]:
        """Each auction's types, in plain Python."""
        bidders = self.shape[1]
        *values, budgets = self.reshape(-1).amounts.T.tolist()
        flat = list(map(tuple.__new__, repeat(Type), zip(zip(*values), budgets)))
        return [flat[start : start + bidders] for start in range(0, len(flat), bidders)]

    def profile(self, auction: int) -> tuple[Type, ...]:
        """One auction's types."""
        return tuple(self[[auction]].types()[0])
