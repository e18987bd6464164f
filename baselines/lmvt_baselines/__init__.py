"""Epoch solvers, scheduling rules and the floor under every scheduler."""
