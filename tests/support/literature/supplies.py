"""Each function gives a supply, and the same rule written independently for the brute force."""

import itertools

from outbid.market import Conflicts, Forest, Groups, Knapsack, Matching, Units


def units(count):
    return Units(count), lambda winners: len(winners) <= count


def knapsack(sizes, capacity):
    return Knapsack(sizes, capacity), lambda winners: sum(sizes[i] for i in winners) <= capacity


def conflicts(pairs):
    return Conflicts(pairs), lambda winners: set(pairs).isdisjoint(
        itertools.permutations(winners, 2)
    )


def one_each(groups, total):
    groups = [list(group) for group in groups]
    home = {i: k for k, group in enumerate(groups) for i in group}
    supply = Groups([*groups, sorted(home)], [1] * len(groups) + [total])
    return supply, lambda winners: len({home[i] for i in winners}) == len(winners) <= total


def forest(edges):
    def fits(winners):
        part = {node: node for edge in edges for node in edge}
        for i in winners:
            a, b = (part[node] for node in edges[i])
            if a == b:
                return False
            part = {node: a if label == b else label for node, label in part.items()}
        return True

    return Forest(edges), fits


def matching(wants):
    def fits(winners):
        ways = itertools.product(*(wants[i] for i in winners))
        return any(len(set(slots)) == len(winners) for slots in ways)

    return Matching(wants), fits
