"""One small simulated recording, which every format must give back."""

import numpy as np
import pytest


class Truth:
    """Six units on a 1 kHz clock for 4 s, with their raster in 20 ms bins worked out directly."""

    def __init__(self):
        rng = np.random.default_rng(0)
        self.samples = [np.sort(rng.choice(4000, 40 + 7 * u, replace=False)) for u in range(6)]
        self.trains = [samples / 1000 for samples in self.samples]
        order = np.argsort(np.concatenate(self.samples), kind="stable")
        self.ticks = np.concatenate(self.samples)[order]
        self.times = self.ticks / 1000
        self.units = np.repeat(np.arange(6), [len(train) for train in self.trains])[order]
        self.counts = np.zeros((200, 6), dtype=np.uint8)
        np.add.at(self.counts, (self.ticks // 20, self.units), 1)
        # The same, cut into four trials of 1 s.
        self.trials, self.trial_times = self.ticks // 1000, self.ticks % 1000 / 1000
        self.cube = self.counts.reshape(4, 50, 6)
        self.by_trial = [
            [self.trial_times[(self.units == u) & (self.trials == t)] for t in range(4)]
            for u in range(6)
        ]

    def matches(self, recording, units=slice(None), bins=slice(None)):
        if hasattr(recording, "times"):
            recording = recording.restrict(start=0, stop=1 if recording.n_trials else 4).bin(0.02)
        return np.array_equal(recording.active.toarray(), self.counts[bins][:, units] > 0)


@pytest.fixture(scope="session")
def truth():
    return Truth()
