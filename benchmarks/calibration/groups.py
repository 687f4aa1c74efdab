"""Calibration of partially pooled fits, and model recovery for groups of rasters."""

from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm

import bayespop as bp
from bayespop.analyses.counts import families, predictive
from bayespop.analyses.counts.template import template_for
from bayespop.formulas.special import uncompiled
from bayespop.io.recording.conditions import read_conditions

FAMILIES = list(families.FAMILIES)
# Equal sizes let the groups share each evaluation; one differs so that sizes are exercised.
SIZES, BINS = (12, 12, 12, 8), 400
# Sparse, weakly correlated activity, in each family's sampled variables.
_TYPICAL = {
    "p": 0.08, "rate": 0.08, "log_concentration": 2.5, "nu": 0.6, "bias": -2.8, "coupling": 3.0,
    "f": 14.0, "curvature": 0.8, "tau": 0.7, "f_tau": 14.0, "mu": -1.4, "lam": 0.2,
    "input_mean": -1.4, "input_correlation": 0.2, "input_skew": -1.0,
}  # fmt: skip


def _unconstrained(family: str, values: dict[str, float]) -> np.ndarray:
    template = template_for(families.FAMILIES[family], {})
    point = [template.unconstrain(v, np.float64(values[v.name])) for v in template.model.free_RVs]
    return np.array(uncompiled([], [pm.math.as_tensor(x) for x in point])())


def _groups(
    family: str, points: np.ndarray, sizes: tuple[int, ...], bins: int, rng: np.random.Generator
) -> tuple[dict[str, bp.Raster], dict[str, np.ndarray]]:
    template = template_for(families.FAMILIES[family], {})
    values = {name: x[0] for name, x in template.values(points[None], sizes).items()}
    groups = {}
    for g, n in enumerate(sizes):
        params = {name: values[name][g : g + 1] for name in template.parameters}
        pmf = np.exp(predictive.log_pmf_of_proposals(template.family, n, params, np.arange(n + 1)))[
            0
        ]
        counts = rng.choice(n + 1, bins, p=pmf / pmf.sum())
        groups[str(g)] = bp.Raster.from_counts(counts, n)
    return groups, values


def replicate(family: str, rng: np.random.Generator) -> dict[str, float]:
    """The typical values, the spreads and the first group's variables.

    Data that a fit refuses (a group silent throughout, say) are drawn again. That selects on the
    data alone, which leaves the ranks uniform.
    """
    free = template_for(families.FAMILIES[family], {}).model.free_RVs
    while True:
        typical = {v.name: float(pm.draw(v, random_seed=rng, mode="FAST_COMPILE")) for v in free}
        spreads = rng.exponential(size=len(free))
        points = rng.normal(_unconstrained(family, typical), spreads, (len(SIZES), len(free)))
        groups, values = _groups(family, points, SIZES, BINS, rng)
        if all(max(r.histogram[0], r.histogram[-1]) < BINS for r in groups.values()):
            break
    seed = int(rng.integers(2**31))
    fit = bp.fit(
        groups, family, pooling="partial", weight=1, sampler="importance", random_seed=seed
    )
    posterior = fit.idata.posterior
    ranks = {}
    for (name, value), spread in zip(typical.items(), spreads, strict=True):
        ranks[name] = float((posterior[name].sel(group="0") < values[name][0]).mean())
        ranks[f"{name}_typical"] = float((posterior[f"{name}_typical"] < value).mean())
        ranks[f"{name}_spread"] = float((posterior[f"{name}_spread"] < spread).mean())
    return ranks


def simulate(family: str, rng: np.random.Generator) -> tuple[Any, dict[str, Any]]:
    """Two groups that differ a little. With one pooling, the models keep their families' names."""
    centre = _unconstrained(family, _TYPICAL)
    points = rng.normal(centre, 0.1, (2, len(centre)))
    return _groups(family, points, (40, 30), 20_000, rng)[0], {"pooling": "none"}


def real(folder: Path) -> dict[str, tuple[Any, dict[str, Any]]]:
    """The task blocks of the human recording, and the halves of the linear track's."""
    human = Path(folder, "sub-4_ses-4_ecephys+image.nwb")
    blocks = "encoding_table,recognition_table,timediscrimination_table"
    track = Path(folder, "hippocampus", "spikes.mat")
    halves = {
        "first": bp.read(track, start=4397, stop=5381).bin(0.02),
        "second": bp.read(track, start=5381, stop=6365).bin(0.02),
    }
    return {
        "human-mtl blocks": (read_conditions(human, blocks, width=0.02), {}),
        "linear-track halves": (halves, {}),
    }
