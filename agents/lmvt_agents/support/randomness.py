"""The global generators of NumPy and torch, and torch's thread count, belong to the process."""

import threading

# Whoever seeds them, or puts them back, holds this meanwhile. Runs in threads then take turns.
GLOBAL_STATE = threading.RLock()
