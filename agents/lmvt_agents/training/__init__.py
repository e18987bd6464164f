"""Training an agent: the run that checkpoints and validates, and the algorithms that it drives."""
