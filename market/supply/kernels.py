"""Compiled twins of `matroids.py`.

Weights are (bidders, auctions). Each kernel returns the winners' thresholds in the same shape, with
-1 for a loser. If `strict`, a winner who would lose a tie gets the next float up.
"""

import numpy as np

from outbid.market.money import Floats, Indices
from outbid.market.runtime.jit import compiled

_OPEN = -2.0  # A winner whose threshold is not yet known.


@compiled
def _runner_up(weights: Floats, count: int) -> Floats:
    """The weight that ranks just after the first `count` in each auction, or -1."""
    n, auctions = weights.shape
    if count >= n:
        return np.full(auctions, -1.0)
    if count > 24:
        found = np.empty(auctions)
        for a in range(auctions):
            found[a] = max(_select(weights[:, a].copy(), n - 1 - count), -1.0)
        return found
    # An insertion network without branches, which the compiler runs on many auctions at once.
    top, carried = np.full((count + 1, auctions), -1.0), np.empty(auctions)
    for i in range(n):
        row = weights[i]
        for a in range(auctions):
            carried[a] = row[a]
        for rank in range(min(i, count) + 1):
            level = top[rank]
            for a in range(auctions):
                held, new = level[a], carried[a]
                level[a] = held if held > new else new
                carried[a] = new if held > new else held
    return top[count]


@compiled
def _select(column: Floats, rank: int) -> float:
    """Hoare's selection; np.partition takes several seconds longer to compile."""
    low, high = 0, len(column) - 1
    while low < high:
        pivot, left, right = column[(low + high) // 2], low, high
        while left <= right:
            while column[left] < pivot:
                left += 1
            while column[right] > pivot:
                right -= 1
            if left <= right:
                column[left], column[right] = column[right], column[left]
                left, right = left + 1, right - 1
        if rank <= right:
            high = right
        elif rank >= left:
            low = left
        else:
            break
    return column[rank]


@compiled
def units(weights: Floats, count: int, strict: bool) -> Floats:
    n, auctions = weights.shape
    rival = _runner_up(weights, count)
    cutoff, room = np.empty(auctions), np.full(auctions, count)
    for a in range(auctions):
        cutoff[a] = rival[a] if rival[a] > 0 else 0.0
    bits = cutoff.view(np.int64)
    for i in range(n):
        row = weights[i]
        for a in range(auctions):
            room[a] -= row[a] > rival[a]
    out = np.empty((n, auctions))
    out_bits, lost = out.view(np.int64), np.full(1, -1.0).view(np.int64)[0]
    for i in range(n):
        row, target = weights[i], out_bits[i]
        for a in range(auctions):
            # Room goes to tied bidders in order. Once it is overdrawn, a tied rival has lost
            # ahead of every later winner, and adding 1 to a float's bits gives the next float.
            tied = (row[a] == rival[a]) & (row[a] >= 0)
            wins = ((row[a] > rival[a]) & (row[a] >= 0)) | (tied & (room[a] > 0))
            target[a] = bits[a] + (strict & (room[a] < 0)) if wins else lost
            room[a] -= tied
    return out


@compiled
def _ranked(weights: Floats) -> Indices:
    """For each auction, a row of bidders by falling weight, lower numbers first among equals."""
    n, auctions = weights.shape
    order = np.empty((auctions, n), np.int64)
    if n > 256:
        for a in range(auctions):
            order[a] = np.argsort(-weights[:, a], kind="mergesort")
        return order
    rank = np.empty(auctions, np.int64)
    for i in range(n):  # Counting has no branches, so it beats sorting on short lists.
        mine = weights[i]
        rank[:] = 0
        for j in range(i):
            other = weights[j]
            for a in range(auctions):
                rank[a] += other[a] >= mine[a]
        for j in range(i + 1, n):
            other = weights[j]
            for a in range(auctions):
                rank[a] += other[a] > mine[a]
        for a in range(auctions):
            order[a, rank[a]] = i
    return order


@compiled
def _cutoff(weight: float, loses_tie: bool) -> float:
    cutoff = np.float64(weight + 0.0)
    return np.int64(cutoff.view(np.int64) + loses_tie).view(np.float64)


@compiled
def _close(found: Floats, out: Floats, auction: int) -> None:
    for i in range(len(found)):
        out[i, auction] = 0.0 if found[i] == _OPEN else found[i]
        found[i] = -1.0


@compiled
def nested_groups(
    weights: Floats, starts: Indices, chains: Indices, limits: Indices, strict: bool
) -> Floats:
    n, auctions = weights.shape
    order, out, found = _ranked(weights), np.empty((n, auctions)), np.full(n, -1.0)
    room, blocked = limits.copy(), limits.copy()
    for a in range(auctions):
        room[:], blocked[:] = limits, n
        for place in range(n):
            i = order[a, place]
            if weights[i, a] < 0:
                break
            fits = True
            for k in range(starts[i], starts[i + 1]):
                if room[chains[k]] == 0:
                    blocked[chains[k]], fits = min(blocked[chains[k]], place), False
                    break
            if fits:
                found[i] = _OPEN
                for k in range(starts[i], starts[i + 1]):
                    room[chains[k]] -= 1
        for i in range(n):
            if found[i] == _OPEN:
                place = n
                for k in range(starts[i], starts[i + 1]):
                    place = min(place, blocked[chains[k]])
                if place < n:
                    rival = order[a, place]
                    found[i] = _cutoff(weights[rival, a], strict and rival < i)
        _close(found, out, a)
    return out


@compiled
def forest(weights: Floats, ends: Indices, strict: bool) -> Floats:
    n, auctions = weights.shape
    nodes = ends.max() + 1
    order, out, found = _ranked(weights), np.empty((n, auctions)), np.full(n, -1.0)
    tree, degree = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    above, link = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    depth, losers = np.empty(nodes, np.int64), np.empty(n, np.int64)
    for a in range(auctions):
        for node in range(nodes):
            tree[node], degree[node], above[node], link[node], depth[node] = node, 0, 0, 0, nodes
        lost = won = 0
        for place in range(n):
            i = order[a, place]
            if weights[i, a] < 0:
                break
            first, second = ends[i, 0], ends[i, 1]
            one, other = tree[first], tree[second]
            if one == other:
                losers[lost], lost = i, lost + 1
                continue
            found[i], won = _OPEN, won + 1
            for node in range(nodes):
                tree[node] = other if tree[node] == one else tree[node]
            # A leaf's one neighbour and one edge can be read back from these running XORs.
            degree[first], degree[second] = degree[first] + 1, degree[second] + 1
            above[first], above[second] = above[first] ^ second, above[second] ^ first
            link[first], link[second] = link[first] ^ i, link[second] ^ i
        peeled = 0
        for start in range(nodes):  # Root the trees by peeling leaves: a parent is peeled later.
            node, tree[start] = start, start
            while degree[node] == 1 and node <= start:
                parent = above[node]
                degree[node], depth[node], peeled = 0, peeled, peeled + 1
                degree[parent] -= 1
                above[parent] ^= node
                link[parent] ^= link[node]
                node = parent
        for k in range(lost):  # Price each loser's cycle; `tree` now jumps over priced edges.
            if won == 0:
                break
            rival = losers[k]
            one, other = ends[rival, 0], ends[rival, 1]
            while True:
                while tree[one] != one:
                    tree[one] = tree[tree[one]]
                    one = tree[one]
                while tree[other] != other:
                    tree[other] = tree[tree[other]]
                    other = tree[other]
                if one == other:
                    break
                lower = one if depth[one] < depth[other] else other
                found[link[lower]] = _cutoff(weights[rival, a], strict and rival < link[lower])
                tree[lower], won = above[lower], won - 1
        _close(found, out, a)
    return out


@compiled
def matching(weights: Floats, starts: Indices, slots: Indices, strict: bool) -> Floats:
    n, auctions = weights.shape
    count = slots.max() + 1 if len(slots) else 0
    order, out, found = _ranked(weights), np.empty((n, auctions)), np.full(n, -1.0)
    holder, wanted_by = np.empty(count, np.int64), np.empty(count, np.int64)
    seen, held, reached = np.empty(count, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    for a in range(auctions):
        holder[:], seen[:], stuck = -1, -1, 0
        for place in range(n):
            i = order[a, place]
            if weights[i, a] < 0 or stuck == count:
                break
            reached[0], held[i], size, done, free = i, -1, 1, 0, -1
            while done < size and free < 0:
                mover, done = reached[done], done + 1
                for k in range(starts[mover], starts[mover + 1]):
                    slot = slots[k]
                    if seen[slot] < place:
                        seen[slot], wanted_by[slot] = place, mover
                        if holder[slot] < 0:
                            free = slot
                            break
                        reached[size], size = holder[slot], size + 1
            if free < 0:
                for k in range(1, size):
                    winner = reached[k]
                    found[winner] = _cutoff(weights[i, a], strict and i < winner)
                    seen[held[winner]], stuck = n, stuck + 1
                continue
            found[i] = _OPEN
            while free >= 0:
                taker = holder[free] = wanted_by[free]
                held[taker], free = free, held[taker]
        _close(found, out, a)
    return out
