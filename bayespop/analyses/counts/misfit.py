"""What a model of counts fails to reproduce, in words."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import kl_div

from bayespop.inference.wording import listed

AVALANCHE_ROW = "avalanche size"
_FEATURES = {
    "silence": "the share of silent bins",
    "mean": "the mean activity",
    "Fano factor": "the variability (Fano factor)",
    "upper tail": "the share of very active bins",
    AVALANCHE_ROW: "the size of unbroken runs of activity",
}


def worst_counts(observed: np.ndarray, predicted: np.ndarray) -> tuple[int, int]:
    """The ends of the shortest range of counts that holds three quarters of the divergence."""
    terms = kl_div(observed, np.maximum(predicted, np.finfo(float).tiny))
    so_far = np.r_[0, np.cumsum(terms)]
    stops = np.searchsorted(so_far, so_far[:-1] + so_far[-1] * 0.75, "right")
    first = int(np.argmin(np.where(stops < len(so_far), stops - np.arange(len(terms)), np.inf)))
    return first, int(stops[first]) - 1


def _size_by_chance(rows: pd.DataFrame) -> np.ndarray:
    """The size of a run of activity if bins were independent, and the ends of its interval."""
    size = rows.loc[AVALANCHE_ROW, ["predicted", "lower", "upper"]].to_numpy(float)
    if not rows["misfit"].any():
        return size
    # A wrong histogram alone gives a wrong size. For independent bins that size is mean / (silence
    # × (1 − silence)), so the model's size is scaled to the data's own histogram.
    mean, silence = (
        rows.loc[n, ["observed", "predicted"]].to_numpy(float) for n in ("mean", "silence")
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        data, model = mean / (silence * (1 - silence))
        return size * data / model


def _timing(rows: pd.DataFrame) -> int:
    """1 if runs of activity are larger than independent bins give, −1 if smaller, and else 0."""
    if not rows["timing_misfit"].any():
        return 0
    observed = rows.loc[AVALANCHE_ROW, "observed"]
    predicted, lower, upper = _size_by_chance(rows)
    if not rows["misfit"].any():
        return int(np.sign(observed - predicted))
    margin = upper - lower
    return int(observed > upper + margin) - int(observed < lower - margin)


def _missed(rows: pd.DataFrame) -> list[str]:
    failed = rows["misfit"] | (rows["timing_misfit"] & (not _timing(rows)))
    return list(rows.index[failed])


def _of_one_raster(rows: pd.DataFrame, curves: xr.Dataset) -> str:
    missed = _missed(rows)
    features = listed(_FEATURES[name] for name in missed if name != "histogram")
    said = f"misses {features}" if missed else "fits the histogram"
    if "histogram" in missed:
        low, high = worst_counts(curves["observed"].to_numpy(), curves["predicted"].to_numpy())
        counts = f"{low:,} to {high:,}" if high > low else f"{low:,}"
        said = f"misses the shape of the histogram, most of all at {counts} active unit"
        said += "s" * (counts != "1") + (features and f". It also misses {features}")
    if direction := _timing(rows):
        sizes = rows.loc[AVALANCHE_ROW, "observed"], _size_by_chance(rows)[0]
        observed, predicted = _told_apart(*sizes)
        lasts = "lasts longer than" if direction > 0 else "ends sooner than"
        said += (
            f". Activity {lasts} independent bins allow: on average an unbroken run of activity "
            f"holds {observed} events, not {predicted}"
        )
    return said


def _told_apart(one: float, other: float) -> tuple[str, str]:
    """Two numbers, with as few decimals as show their difference."""
    decimals = int(np.clip(np.ceil(np.log10(3 / max(abs(one - other), 1e-4))), 0, 4))
    return f"{one:,.{decimals}f}", f"{other:,.{decimals}f}"


def _of_groups(table: pd.DataFrame, names: list[str]) -> str:
    """A group's rows are named "statistic[group]"."""
    parts = table.index.str.extract(r"([^[]*)\[(.*)\]$")
    groups = {name: table.set_axis(parts[0])[(parts[1] == name).to_numpy()] for name in names}

    def where(found: list[str]) -> str:
        return "in every group" if len(found) == len(names) else f"in {listed(found, most=4)}"

    missed = {name: _missed(rows) for name, rows in groups.items()}
    features = {"histogram": "the shape of the histogram", **_FEATURES}
    phrases: dict[str, list[str]] = {}
    for row, words in features.items():
        if found := [name for name in names if row in missed[name]]:
            phrases.setdefault(where(found), []).append(words)
    said = "; and ".join(f"{listed(words)} {place}" for place, words in phrases.items())
    said = f"misses {said}" if said else "fits every group's histogram"
    timing = {name: _timing(rows) for name, rows in groups.items()}
    for direction, lasts in (1, "lasts longer"), (-1, "ends sooner"):
        if found := [name for name in names if timing[name] == direction]:
            said += f". Activity {lasts} than independent bins allow {where(found)}"
    return said


def misfit_in_words(table: pd.DataFrame, curves: xr.Dataset) -> str:
    """A phrase that follows the model's name, for a check in which something failed."""
    if "group" in curves.dims:
        return _of_groups(table, [str(name) for name in curves["group"].to_numpy()])
    return _of_one_raster(table, curves)
