"""What mechanisms would earn from bidders like those in a log, if their budgets are private.

A log shows no budgets. Here they are drawn from the same amounts, scaled by --budget-scale.
"""

import argparse
import sys

from outbid.experiments import prior_from_file, run
from outbid.market import Bidder, Finite, Market, OutbidError, Units

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file")
parser.add_argument("--column", default="bid")
parser.add_argument("--where", action="append", default=[], metavar="COLUMN=VALUE")
parser.add_argument("--highest-per", nargs="+", default=[], metavar="COLUMN")
parser.add_argument("--bidders", type=int, default=8)
parser.add_argument("--units", type=int, default=1)
parser.add_argument("--budget-scale", type=float, default=0.75)
args = parser.parse_args()

try:
    where = dict(pair.partition("=")[::2] for pair in args.where)
    values = prior_from_file(args.file, args.column, where=where, highest_per=args.highest_per)
    budgets = Finite(values.support * args.budget_scale, values.weights)
    market = Market([Bidder(values, budgets)] * args.bidders, Units(args.units), "private")
    names = ["min-myerson", "lottery-menu", "budget-lottery", "capped-vcg", "truncated-myerson"]
    report = run(market, names)
except OutbidError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(2)

for result in report.results:
    print(result.evaluation, *result.audit.witnesses, sep="\n  ")
report.plot().savefig("bid_log_study.png", dpi=150)
