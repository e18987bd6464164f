"""Tools that run the benchmark for an answer: a scheduler's `capacity`, and `verify`."""
