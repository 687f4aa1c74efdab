"""The fit and the comparison of models of patterns."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.analyses.patterns.candidate import PatternCandidate, central_values, each_draw
from bayespop.analyses.patterns.course.base import TimeCourse
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster, raster_arrays
from bayespop.data.trial_epochs import trial_of_each_epoch
from bayespop.data.validation import RandomSeed, as_generator
from bayespop.errors import InputError
from bayespop.formulas.units import nats_per_unit
from bayespop.inference.comparison import Comparison, checks_in_words
from bayespop.inference.fitted import Fit, in_words, stream_of
from bayespop.inference.summary import LEVEL, summarise
from bayespop.inference.wording import capitalised, listed


class PatternFit(Fit):
    """What `bayespop.fit` returns for a `Raster` with ``predict="patterns"``.

    Unless NUTS was asked for, the posterior is an approximation: a normal law about the mode, with
    the covariance H⁻¹ J H⁻¹. H is the curvature there, and J the variance of the gradient over 50
    blocks of time, which allows for dependence between bins.

    Examples
    --------
    >>> import bayespop as bp, numpy as np
    >>> simulated = bp.Raster(np.random.default_rng(0).random((5000, 2)) < [0.5, 0.11])
    >>> fit = bp.fit(simulated, "independent", predict="patterns", random_seed=1)
    >>> fit.entropy(base=2)["median"].round(1).to_dict()
    {'pattern': 1.5, 'per_unit': 0.7}
    """

    candidate: PatternCandidate

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self.candidate.recall(self.draws)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.candidate.recall(self.draws)

    def states(self) -> xr.DataArray:
        """The hidden course of activity given the whole recording, P(z_t | x), at the mode.

        Returns
        -------
        xarray.DataArray
            For "states", each state's probability, as (bin, state); the quietest state is 0. For
            "dg-ar1", the common input's mean in each bin, in standard deviations, with its 90%
            interval in the coordinates `lower` and `upper`. The coordinate `time` is each bin's
            start, in seconds if the bin width is known; if there are trials, it is counted within
            the `trial`.

        Examples
        --------
        >>> import bayespop as bp, numpy as np
        >>> up = np.arange(2000) // 50 % 2
        >>> simulated = np.random.default_rng(0).random((2000, 20)) < 0.02 + 0.5 * up[:, None]
        >>> fit = bp.fit(bp.Raster(simulated), "states", predict="patterns", n_states=2)
        >>> bool((fit.states().argmax("state") == up).all())
        True
        """
        if not isinstance(chain := self.candidate, TimeCourse):
            raise InputError(
                f"In {in_words(self)}, bins are independent, so it has no time course. Fit "
                '"states" or "dg-ar1".'
            )
        arrays, lengths = raster_arrays(self.data), self.data.epoch_lengths
        shift = np.repeat(arrays["first_bins"] - (np.cumsum(lengths) - lengths), lengths)
        coords = {"time": ("bin", (np.arange(len(shift)) + shift) * chain.bin_width)}
        if (trials := trial_of_each_epoch(self.data)) is not None:
            coords["trial"] = ("bin", np.repeat(trials, lengths))
        return chain.course(central_values(self.draws)).assign_coords(coords)

    def simulated_raster(
        self, epoch_lengths: np.ndarray, dt: float | None, random_seed: RandomSeed
    ) -> Raster:
        """What `bayespop.simulate.raster` returns for this fit."""
        values, rng = central_values(self.draws), as_generator(random_seed)
        return Raster(
            self.candidate.simulate(values, epoch_lengths, rng),
            dt=dt,
            epoch_lengths=epoch_lengths,
            unit_ids=self.data.unit_ids,
            provenance=Provenance(f"simulated from {in_words(self)}", simulated=True),
        )

    def entropy(
        self, base: float | None = None, *, level: float = LEVEL, draws: int | None = 200
    ) -> pd.DataFrame:
        """The entropy −Σ P(x) log P(x) of one bin's `pattern`, and of that `per_unit`.

        By default it is in nats; `base=2` gives bits. It is worked out at `draws` evenly spaced
        posterior draws, or at all for None. It describes the fitted model: whatever that misses
        makes the entropy of the recording itself smaller.
        """
        if draws is not None and (not isinstance(draws, Integral) or draws < 2):
            raise InputError(f"draws must be a whole number of at least 2; got {draws}.")
        unit, rng = nats_per_unit(base), stream_of(self, "entropy")
        points = each_draw(self.posterior, draws)
        whole = np.array([[self.candidate.entropy(point, rng) for point in points]]) / unit
        values = {"pattern": whole, "per_unit": whole / self.data.n_units}
        posterior = xr.Dataset({name: (("chain", "draw"), v) for name, v in values.items()})
        return summarise(posterior, values, level).rename_axis("entropy")


class PatternComparison(Comparison):
    """Its table also has the cost `bits_per_bin` and the `gain_bits` over independent units."""

    def _paragraphs(self) -> list[str]:
        best, row, tied = in_words(self.best), self.table.iloc[0], self.indistinguishable
        score = f"{row['bits_per_bin']:.5g} bits per bin"
        if self.best.family != "independent":
            side = "fewer" if row["gain_bits"] >= 0 else "more"
            gain = f"{abs(row['gain_bits']):.3g} ± {row['gain_se']:.2g}"
            score += f", {gain} {side} than independent units need"
        if self.rivals.empty:
            ranking = f"Only {best} was fitted. It describes held-out patterns in {score}."
        else:
            ranking = (
                f"{capitalised(best)} predicts best which units fire in held-out bins: {score}."
            )
        if tied:
            others = listed([in_words(self.fits[name]) for name in tied])
            ranking += f" It cannot be told apart from {others}."
        elif not self.rivals.empty:
            second, unit = self.rivals.iloc[0], self.observations.data.n_bins * np.log(2)
            ranking += (
                f" Next is {in_words(self.fits[str(second.name)])}, which needs "
                f"{-second['elpd_diff'] / unit:.3g} ± {second['diff_se'] / unit:.2g} bits more."
            )
        return [f"{ranking} {checks_in_words(self)}"]
