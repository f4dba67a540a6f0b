"""Integrals over thin cells, by five-point Gauss-Legendre."""

from collections.abc import Callable

import numpy as np

from outbid.market.money import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


def integrals(function: Callable[[Floats], Floats], start: Floats, end: Floats) -> Floats:
    """The integral of a smooth function from each start to its end."""
    half = np.asarray((end - start) / 2)
    nodes = np.asarray(start + half)[..., None] + half[..., None] * _NODES
    return (function(nodes) * _WEIGHTS).sum(axis=-1) * half
