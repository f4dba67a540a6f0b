"""Sampled revenue and welfare, in bounded memory.

The auctions are cut into shares whose bounds do not depend on the number of workers, and the
shares' moments are merged in order. So one seed gives one result, to the last bit.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial

import cloudpickle

from outbid.engine.figures import figures_of
from outbid.engine.isolation.watch import watching
from outbid.engine.workers import in_order
from outbid.market import OutbidError, OutbidWarning
from outbid.market.money import Floats
from outbid.market.play.cost import auction_cost, auctions_within, piece_size
from outbid.market.play.expectation import Block, moments, sampled_blocks
from outbid.market.play.game import Game
from outbid.market.play.moments import Moments
from outbid.market.runtime.memory import keep_freed_blocks
from outbid.market.sampling.draws import block_size

Progress = Callable[[float], None]
# On a hard supply, a default sample takes the first time, or up to the second to reach a fair size.
_USUAL_SECONDS, _MOST_SECONDS, _FAIR_SAMPLE, FEWEST_AUCTIONS = 2.0, 6.0, 100, 10


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Progress for a step that takes the whole from `start` to `end`."""
    return lambda done: progress(start + done * (end - start))


def _cost(games: Sequence[Game], engine: str) -> float:
    return sum(auction_cost(game, engine != "mesa") for game in games)


def _share(
    games: Sequence[Game],
    seed: int,
    engine: str,
    first: int,
    auctions: int,
    played: Callable[[int], None] | None = None,
) -> Moments:
    def figures(block: Block) -> Floats:
        own, *rival = (figures_of(game, engine, block) for game in games)
        return own - rival[0] if rival else own

    keep_freed_blocks()
    piece, compiled = piece_size(_cost(games, engine)), engine != "mesa" and bool(games[0].kernel)
    return moments(
        figures, sampled_blocks(games[0].market, auctions, seed, first, piece, compiled), played
    )


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> list[Game]:
    market, mechanisms = cloudpickle.loads(packed)
    return [Game(market, mechanism) for mechanism in mechanisms]


def _remote_share(packed: bytes, seed: int, engine: str, first: int, auctions: int) -> Moments:
    with watching(*(games := _unpack(packed))):
        return _share(games, seed, engine, first, auctions)


def pack(thing: object) -> bytes:
    """A market and mechanisms, as bytes that another process can open."""
    try:
        return bytes(cloudpickle.dumps(thing))
    except Exception as error:
        raise OutbidError(
            f"the mechanism or market cannot be sent to another process: {error}"
        ) from error


def sample(
    games: Sequence[Game], auctions: int, seed: int, engine: str, workers: int, progress: Progress
) -> Moments:
    """Moments for one game, or for the first less the second on the same types."""
    width = block_size(games[0].market)
    quick = engine != "mesa" and all(game.kernel for game in games)
    blocks = min(256, max(1, piece_size(_cost(games, engine)) // width)) if quick else 1
    tasks = (
        (seed, engine, start // width, min(blocks * width, auctions - start))
        for start in range(0, auctions, blocks * width)
    )

    def played(before: int, since: int) -> None:
        if since < min(blocks * width, auctions - before):  # The end of a share is told below.
            progress((before + since) / auctions)

    shares: Iterator[Moments]
    if workers > 1 and auctions > blocks * width:
        packed = pack((games[0].market, [game.mechanism for game in games]))
        shares = in_order(_remote_share, ((packed, *task) for task in tasks), workers)
    else:
        shares = (_share(games, *task, partial(played, task[2] * width)) for task in tasks)
    total = next(shares)
    for share in shares:
        total = total.merged(share)
        progress(total.auctions / auctions)
    return total


def default_auctions(game: Game, engine: str) -> int:
    """About a second's worth, or a few seconds' on a hard supply."""
    quick = engine != "mesa" and (game.kernel or game.seller.in_bulk)
    pairs = game.market.size * game.market.items
    count = min(200_000, 4_000_000 // pairs) if quick else min(20_000, 200_000 // pairs)
    count, cost = max(200, round(count, -2)), _cost([game], engine)
    if count <= (usual := auctions_within(_USUAL_SECONDS, cost)):
        return count
    if usual >= _FAIR_SAMPLE:
        return usual // _FAIR_SAMPLE * _FAIR_SAMPLE
    count = max(FEWEST_AUCTIONS, min(_FAIR_SAMPLE, auctions_within(_MOST_SECONDS, cost)))
    if count < _FAIR_SAMPLE:
        message = (
            f"auctions are slow on this supply, so some figures rest on under {_FAIR_SAMPLE} "
            "auctions and their error bars are rough. Ask for more with --auctions."
        )
        warnings.warn(OutbidWarning(message), stacklevel=2)
    return count
