"""Where types come from: the priors, their rare events, or a log."""
