"""Training, saved agents, the benchmark and the `lmvt` command."""
