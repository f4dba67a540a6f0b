"""The best menu for one buyer, from a linear program over her types.

The program also has a type for each amount on the grid with value and budget equal, whether or not
the prior has it. Those stand for the reports between the prior's own, so that making the menu sound
takes nothing from it.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from outbid.market.decimals import simple_ratios
from outbid.mechanisms.designing.deals import Deal, DealMenu
from outbid.mechanisms.designing.type_grid import TypeGrid
from outbid.mechanisms.optimal.program import Program


def best_menu(types: TypeGrid) -> DealMenu:
    """The menu that earns most with no price under the grid's first amount."""
    amounts, bids, floor = types.amounts, types.bid, float(types.amounts[0])
    levels, places = np.unique(bids), np.arange(len(amounts))
    # A cell is a value and a bid. Each row has the cells of one budget, by value.
    codes = places * len(amounts) + np.minimum(places, levels[:, None])
    cells, rows = np.unique(codes, return_inverse=True)
    rows, own = rows.reshape(codes.shape), np.searchsorted(cells, types.value * len(amounts) + bids)
    unit = float(amounts[bids] @ types.odds / types.odds.sum()) or float(amounts[-1]) or 1.0
    terms, (value_at, bill_at) = simple_ratios(amounts / unit), np.divmod(cells, len(amounts))
    value, bill = terms[value_at], terms[bill_at]
    odds = np.bincount(own, types.odds / types.odds.mean(), len(cells))

    program = Program()
    win = program.variables(len(cells), upper=1.0)
    pay = program.variables(len(cells), upper=bill, gain=odds)
    program.rows(len(cells), (win, bill), (pay, -1.0), lower=0.0)
    program.rows(len(cells), (win, -terms[0]), (pay, 1.0), lower=0.0)
    # Neighbours in value, and the next budget down, imply every other lie.
    pairs = [(rows[:, 1:], rows[:, :-1]), (rows[:, :-1], rows[:, 1:])]
    pairs += [(richer, poorer) for poorer, richer in pairwise(rows)]
    lies = np.unique(np.hstack([np.reshape(pair, (2, -1)) for pair in pairs]), axis=1)
    true, claimed = lies[:, lies[0] != lies[1]]
    truth = (win[true], value[true]), (pay[true], -1.0)
    lie = (win[claimed], -value[true]), (pay[claimed], 1.0)
    program.rows(len(true), *truth, *lie, lower=0.0)

    found = program.maximise()[1]
    deals = zip(found[win].tolist(), (found[pay] * unit).tolist(), amounts[bill_at].tolist())
    return DealMenu.sound(Deal.tidy(chance, payment, cap, floor) for chance, payment, cap in deals)
