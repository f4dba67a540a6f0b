"""The uniform numbers behind sampled types: SplitMix64 (Steele, Lea and Flood, 2014).

Its k-th number is a hash of k, so any stretch of the stream can be made by any worker, compiled
code makes many numbers at once, and no release of NumPy can change a seeded result.
"""

import hashlib

import numpy as np

from outbid.market.money import Floats

GAMMA = np.uint64(0x9E3779B97F4A7C15)
FIRST, SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def origin(seed: int) -> int:
    """Where a seed's stream starts. Hashing keeps the streams of nearby seeds far apart."""
    return int.from_bytes(hashlib.sha256(f"types {seed}".encode()).digest()[:8], "big")


def fill(out: Floats, position: int) -> None:
    """Numbers in [0, 1), from `position` on."""
    bits = (np.arange(out.size, dtype=np.uint64) + np.uint64(position % 2**64)) * GAMMA
    bits = (bits ^ (bits >> 30)) * FIRST
    bits = (bits ^ (bits >> 27)) * SECOND
    out[...] = ((bits ^ (bits >> 31)) >> 11).reshape(out.shape) * 2.0**-53
