"""The true optimum for finite priors, as a linear program."""
