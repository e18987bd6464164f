import numpy as np
import pytest

from lmvt_env.radio import RadioChannel
from lmvt_env.radio.ns3 import Ns3Radio

SLOT_MS = 50


class Cell:
    """One cell in ns-3, with a fixed SNR for each client, or a row of them by slot."""

    def __init__(self, snr_db, *, seed=1, fading=False, **settings):
        snr_db = np.array(snr_db, float)
        self.channel = RadioChannel(
            snr_db if snr_db.ndim == 2 else np.repeat(snr_db[:, None], 400, axis=1), seed
        )
        self.downlink = Ns3Radio(**settings).open(1, len(snr_db), SLOT_MS, fading)
        self.downlink.begin(0, self.channel)
        self.bearers = self.downlink.bearers[0]

    def play(self, n_spans, n_ms=SLOT_MS, wanted_bits=10**9):
        """(spans, clients) bearers. Each span wants `wanted_bits` anew."""
        spans = []
        for _ in range(n_spans):
            self.bearers["wanted_bits"] = wanted_bits
            self.downlink.transmit(n_ms, np.ones(1, bool))
            spans.append(self.bearers.copy())
        return np.array(spans)

    def fetch(self, bits, n_spans, n_ms=SLOT_MS):
        """Like `play`, but `bits` are wanted in all."""
        left, spans = np.array(bits), []
        for _ in range(n_spans):
            spans.append(self.play(1, n_ms, left)[0])
            left = left - spans[-1]["delivered_bits"]
        return np.array(spans)


@pytest.fixture
def cell():
    """Makes cells, and closes them after the test."""
    made = []

    def make(*args, **settings):
        made.append(Cell(*args, **settings))
        return made[-1]

    yield make
    for one in made:
        one.downlink.close()
