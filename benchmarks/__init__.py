"""Each figure beside its baseline, measured in one run. Start with `make bench`."""
