"""Revenue and welfare as public budgets tighten."""

import tempfile

from outbid.experiments import sweep

plan = {
    "scenario": {
        "budgets": "public",
        "supply": {"kind": "units", "count": 2},
        "bidders": [{"count": 5, "value": {"dist": "uniform", "low": 0, "high": 10}}],
    },
    "mechanisms": ["truncated-myerson", "pooled-vcg", "lottery-menu", "capped-vcg"],
    "auctions": 100_000,
    "vary": {"bidders.0.budget": [0.5, 1, 2, 3, 4, 5, 6, 8, 10]},
}
with tempfile.TemporaryDirectory() as folder:
    results = sweep(plan, folder, workers=1)
    for objective in ("revenue", "welfare"):
        results.plot(objective).savefig(f"tightening_budgets_{objective}.png", dpi=150)
