"""One way through a benchmark: `points` and `plan` say what is played and by whom, `resuming` what
is done already, `tasks` plays the rest and `journal` stores it. `run` calls them in that order.
"""
