"""The steps that reports, records, claims and sweeps share."""
