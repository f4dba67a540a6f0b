"""The audit: `checks` say what is wrong, `searches` look for it, and `witnesses` prove it."""
