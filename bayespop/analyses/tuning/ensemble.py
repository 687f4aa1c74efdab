"""Chains on the tuning model, in one batch or on several cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count

import numpy as np
import pymc as pm

from bayespop.analyses.tuning.gibbs import Chains
from bayespop.analyses.tuning.hyperpriors import Hyperprior
from bayespop.analyses.tuning.likelihood import Likelihood
from bayespop.analyses.tuning.model import FAMILIES
from bayespop.analyses.tuning.sizes import LARGE
from bayespop.data.responses import Responses


class Ensemble:
    """A chain for each row of `seen`, which marks the trials that it is fitted to.

    Small chains share every array operation. Large ones spend their time where NumPy lets other
    threads run, so each has a thread, and a generator that keeps the result the same.
    """

    def __init__(
        self,
        data: Responses,
        family: str,
        model: pm.Model,
        seen: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        priors = {name: Hyperprior(model, name) for name in FAMILIES[family].variables}
        batches = seen[:, None] if data.n_stimuli * data.n_units >= LARGE else seen[None]
        self._batches = [
            Chains(Likelihood(data, rows), priors, own)
            for rows, own in zip(batches, rng.spawn(len(batches)), strict=True)
        ]

    def _each(self, step: Callable[[Chains], None]) -> None:
        if len(self._batches) == 1:
            step(self._batches[0])
            return
        with ThreadPoolExecutor(cpu_count()) as pool:
            list(pool.map(step, self._batches))

    def warm_up(self, sweeps: int) -> None:
        for _ in range(sweeps):  # one at a time, so that an interrupt need not wait
            self._each(lambda chains: chains.warm_up(1))

    def sweep(self) -> None:
        self._each(Chains.sweep)

    @property
    def rate(self) -> np.ndarray:
        return np.concatenate([chains.rate for chains in self._batches])

    @property
    def overdispersion(self) -> np.ndarray | None:
        each = [c.overdispersion for c in self._batches if c.overdispersion is not None]
        return np.concatenate(each) if each else None

    def parameters(self) -> dict[str, np.ndarray]:
        """The population parameters, one value a chain."""
        each = [chains.parameters() for chains in self._batches]
        return {name: np.concatenate([values[name] for values in each]) for name in each[0]}
