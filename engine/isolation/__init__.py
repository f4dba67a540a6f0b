"""Plug-ins that never answer or that end their process: noticing it, and saying where and on what.

Nothing here is called for each auction. `watch` looks at the stack from a thread and stops a call
that is overdue. Where that cannot work, a `supervisor` in another process reads the `logbook`.
"""
