"""Prints docs/mechanisms.md. `make entries` runs it."""

import sys

from outbid.experiments.manual.entries import page

if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode("utf-8"))
