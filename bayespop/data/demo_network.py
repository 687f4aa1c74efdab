"""A simulated recording for the demonstration."""

import numpy as np

from bayespop.data.provenance import Provenance
from bayespop.data.spikes import Spikes

_STEP = 0.002  # all times are in seconds
_MEMBRANE_TIME = 0.02
_SHARED_INPUT_TIME = 0.05
_TRIAL_GAP = 1.0


def simulate_network(
    seed: int, n_units: int = 60, n_trials: int = 30, duration: float = 20.0
) -> Spikes:
    """Simulate sparsely coupled leaky integrate-and-fire units with a shared noisy input.

    Voltage is scaled so that the reset is 0 and the threshold 1. One unit in five inhibits.
    """
    rng = np.random.default_rng(seed)
    strength = np.where(np.arange(n_units) % 5 == 0, -0.12, 0.04)
    synapses = strength[:, None] * (rng.random((n_units, n_units)) < 0.15)
    np.fill_diagonal(synapses, 0)
    drive = rng.normal(0.55, 0.03, n_units)
    leak, memory = _STEP / _MEMBRANE_TIME, np.exp(-_STEP / _SHARED_INPUT_TIME)

    voltage = rng.uniform(0, 0.8, (n_trials, n_units))
    shared = rng.standard_normal((n_trials, 1))
    times, units = [], []
    for step in range(round(duration / _STEP)):
        shared = memory * shared + np.sqrt(1 - memory**2) * rng.standard_normal(shared.shape)
        noise = 0.09 * rng.standard_normal(voltage.shape)
        voltage += leak * (drive + 0.15 * shared - voltage) + noise
        fired = voltage >= 1
        voltage = np.where(fired, 0, voltage + fired @ synapses)
        trial, unit = np.nonzero(fired)
        times.append(trial * (duration + _TRIAL_GAP) + step * _STEP)
        units.append(unit)

    starts = np.arange(n_trials) * (duration + _TRIAL_GAP)
    return Spikes(
        np.concatenate(times),
        np.concatenate(units),
        epochs=np.column_stack([starts, starts + duration]),
        provenance=Provenance("simulated integrate-and-fire network", simulated=True),
    )
