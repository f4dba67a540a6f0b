"""Mechanisms from the literature and from practice, with verdicts found without the audit."""
