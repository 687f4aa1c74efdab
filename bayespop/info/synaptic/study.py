"""Fan & Mysore's study of how information scales with patterns and synapses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespop.data.validation import RandomSeed, as_generator
from bayespop.formulas.units import nats_per_unit
from bayespop.info.synaptic.moments import Ensemble
from bayespop.info.synaptic.simulation import (
    require_count,
    rotated_covariances,
    synaptic_patterns,
)

_NEURONS, _MOST_PATTERNS, _MOST_SYNAPSES = 20, 50, 19


@dataclass(frozen=True, repr=False)
class SynapticStudy:
    """The result of `synaptic_study`. Regressions use the samples with a positive value.

    Attributes
    ----------
    samples : pandas.DataFrame
        A row for each simulated network: `n_patterns`, `n_synapses`, and the closed form in
        `bits`, which is NaN where a covariance is not positive definite. `information` is the
        same in the unit that the study's `base` chose.

    Examples
    --------
    >>> import bayespop as bp
    >>> list(bp.info.synaptic_study(samples=100, random_seed=0).scaling.columns)
    ['slope', 'se', 'r']
    """

    samples: pd.DataFrame

    @property
    def shares(self) -> pd.Series:
        """The shares of samples that have no value, and that are negative."""
        bits = self.samples["bits"]
        return pd.DataFrame({"not_positive_definite": bits.isna(), "negative": bits < 0}).mean()

    @property
    def scaling(self) -> pd.DataFrame:
        """The regression of log information on log `n_patterns`, and on log `n_synapses`."""
        logs = np.log(self._positive[["n_patterns", "n_synapses", "bits"]])
        return _regressions({name: (logs[name], logs["bits"]) for name in logs.columns[:2]})

    @property
    def per_synapse(self) -> pd.DataFrame:
        """For each size of ensemble n, the `mean`, `std` and `count` of log(information / n).

        Where the share `left_out` is large, the rest are no fair sample.
        """
        sizes = self._positive["n_synapses"]
        information = self._positive.get("information", self._positive["bits"])
        table = np.log(information / sizes).groupby(sizes).agg(["mean", "std", "count"])
        return table.assign(left_out=1 - table["count"] / self.samples["n_synapses"].value_counts())

    @property
    def per_synapse_trend(self) -> pd.DataFrame:
        """The regressions on n of the `mean` and `std` in `per_synapse`."""
        table = self.per_synapse.dropna()
        return _regressions({name: (table.index, table[name]) for name in ("mean", "std")})

    @property
    def _positive(self) -> pd.DataFrame:
        return self.samples[self.samples["bits"] > 0]

    def __repr__(self) -> str:
        parts = {
            "Shares of the samples": self.shares,
            "Exponents of the information": self.scaling,
            "Trend of log(information / n) with the number of synapses n": self.per_synapse_trend,
        }
        tables = [f"{title}\n{part.round(3).to_string()}" for title, part in parts.items()]
        return "\n\n".join([f"{len(self.samples):,} simulated networks", *tables])


def _regressions(variables: dict[str, tuple[pd.Series, pd.Series]]) -> pd.DataFrame:
    from scipy.stats import linregress

    lines = {name: linregress(x, y) for name, (x, y) in variables.items()}
    rows = {name: (line.slope, line.stderr, line.rvalue) for name, line in lines.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["slope", "se", "r"])


def synaptic_study(
    simulation_set: int = 3,
    samples: int = 1000,
    *,
    base: float | None = 2,
    random_seed: RandomSeed = None,
) -> SynapticStudy:
    """Simulate networks as Fan & Mysore do, to find a and b in I ∝ N^a and I ∝ n^b.

    Each has 20 neurons, N patterns (2 to 50) from `synaptic_patterns`, and n synapses (1 to 19)
    between distinct neurons. Cases with no value are counted, never filled in.
    This is a study of the closed form, on patterns too variable for it to be near the truth.

    Parameters
    ----------
    simulation_set : {1, 2, 3}
    samples : int
        The number of networks, at least 100.
    base : float or None, default 2
        By default `information` is in bits. None gives nats, as in the authors' results.
    random_seed : int or numpy.random.Generator, optional

    Returns
    -------
    SynapticStudy

    Examples
    --------
    >>> import bayespop as bp
    >>> study = bp.info.synaptic_study(samples=300, random_seed=0)
    >>> study.scaling["slope"].round().to_dict()
    {'n_patterns': -1.0, 'n_synapses': 1.0}
    """
    require_count(samples, "samples", least=100)
    unit = nats_per_unit(base)
    rng, every_pair = as_generator(random_seed), np.argwhere(np.tri(_NEURONS, k=-1))
    rows = []
    for stored, size in rng.integers(
        [2, 1], [_MOST_PATTERNS + 1, _MOST_SYNAPSES + 1], (samples, 2)
    ):
        pairs = every_pair[rng.permutation(len(every_pair))[:size]]
        ensemble = _draw_ensemble(simulation_set, stored, pairs, rng)
        # The patterns are exchangeable, so the first is as good as a random one.
        (whole, rest), _ = ensemble.entropies([None, 0])
        rows.append((stored, size, (whole - rest) / np.log(2), (whole - rest) / unit))
    columns = ["n_patterns", "n_synapses", "bits", "information"]
    return SynapticStudy(pd.DataFrame(rows, columns=columns))


def _draw_ensemble(
    simulation_set: int, stored: int, pairs: np.ndarray, rng: np.random.Generator
) -> Ensemble:
    if simulation_set != 3:
        return Ensemble(*synaptic_patterns(simulation_set, stored, random_seed=rng), pairs)
    # Rotations are most of the cost, and the neurons that no synapse touches do not matter.
    used, renumbered = np.unique(pairs, return_inverse=True)
    mu = rng.uniform(-1, 1, (stored, len(used)))
    cov = rotated_covariances(stored, _NEURONS, len(used), rng)
    return Ensemble(mu, cov, renumbered.reshape(-1, 2))
