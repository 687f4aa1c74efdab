"""The sentences, sections and file of the families with a time course."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespop._invocation import option
from bayespop.analyses.patterns.course import plots
from bayespop.analyses.patterns.course.chain import restarts
from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import Fit, in_words
from bayespop.inference.summary import summarise
from bayespop.inference.wording import listed
from bayespop.report.figures import named, one_panel
from bayespop.report.section import Section

_MOST_TOLD = 3  # states whose dwell times fit in a sentence


def _time_unit(fit: Fit) -> str:
    return "s" if fit.data.dt else "bins"


def _with_interval(row: pd.Series) -> str:
    return f"{row['median']:.3g} ({row['lower']:.3g} to {row['upper']:.3g})"


def answer(comparison: Comparison) -> list[str]:
    found = []
    if fit := comparison.fits.get("dg-ar1"):
        row = summarise(fit.posterior, ["timescale"]).iloc[0]
        if _beats_independence(comparison, fit):
            found.append(
                f"In {in_words(fit)}, the input has a timescale of {row['median']:.3g} "
                f"{_time_unit(fit)} (90% interval {row['lower']:.3g} to {row['upper']:.3g})."
            )
    if fit := comparison.fits.get("states"):
        dwell = fit.posterior["dwell"].median(("chain", "draw")).to_numpy()
        times = f"between {dwell.min():.3g} and {dwell.max():.3g}"
        if len(dwell) <= _MOST_TOLD:
            times = listed([f"{time:.3g}" for time in dwell])
        found.append(
            f"In {in_words(fit)}, the population moves between {len(dwell)} states, and stays in "
            f"them for {times} {_time_unit(fit)} on average."
            if _beats_independence(comparison, fit)
            else "Hidden states predict no better than independent units, so these data give no "
            "evidence of any."
        )
    return found


def _beats_independence(comparison: Comparison, fit: Fit) -> bool:
    row = comparison.table.loc[fit.family]
    return bool(row["gain_bits"] > 2 * row["gain_se"])


def _states_section(fit: Any) -> Section:
    unit, per = _time_unit(fit), "second" if fit.data.dt else "bin"
    columns = {
        "rate": f"active bins per unit and {per}",
        "occupancy": "share of the time",
        "dwell": f"mean stay, {unit}",
    }
    table = pd.DataFrame(
        {
            title: summarise(fit.posterior, [name]).apply(_with_interval, axis=1).to_numpy()
            for name, title in columns.items()
        }
    ).rename_axis("state")
    parts: list[Any] = [
        "A stretch of the raster, above the probability of each state. States are numbered from "
        "the quietest, 0, to the most active. A saved comparison has each bin's most probable "
        "state in states.csv. The states were found from the units' rates, so a contrast of those "
        "rates between them is circular.",
        named("states", plots.plot_course(fit)),
        "Each state's mean rate, share of the time and mean stay, with 90% intervals. The "
        "intervals hold for this one solution: another may predict as well with other states.",
        table,
    ]
    if "sizes" in fit.draws.groups:
        parts += [
            "The number of states is the smallest that scores within one standard error (the "
            f"bars) of the best, on one fold of held-out bins; {option('n_states')} fixes it.",
            named("number-of-states", one_panel(plots.draw_sizes, fit)),
        ]
    return Section("Hidden states", parts)


def sections(comparison: Comparison) -> list[Section]:
    timing = (
        "The order of the bins, in the data and in simulations of the best model. An avalanche is "
        "an unbroken run of activity, and its size is the sum of the active units over its bins."
    )
    found = [Section("Timing", [timing, *plots.timing_figures(comparison.best)])]
    if fit := comparison.fits.get("states"):
        found.append(_states_section(fit))
    if fit := comparison.fits.get("dg-ar1"):
        key = (
            "A stretch of the raster, above the common input that it implies, in standard "
            "deviations and with a 90% band."
        )
        figure = named("input", plots.plot_course(fit))
        found.append(Section("The common input's course", [key, figure]))
    return found


def methods(comparison: Comparison) -> str:
    text = ""
    if "dg-ar1" in comparison.fits:
        text += (
            " In dg-ar1 the common input was an AR(1) process, summed over a grid of its values."
        )
    if fit := comparison.fits.get("states"):
        how = "chosen on one fold" if "sizes" in fit.draws.groups else "fixed beforehand"
        text += (
            f" The hidden Markov model had {fit.posterior.sizes['state']} states, a number {how}. "
            "It was fitted by EM, anew in each fold, and its posterior is the Beta and Dirichlet "
            "laws given the expected states, widened to the sandwich's variance."
        )
    return text


def results(comparison: Comparison) -> dict[str, Any]:
    if (fit := comparison.fits.get("states")) is None:
        return {}
    sizes: xr.Dataset | None = fit.draws.groups.get("sizes")
    curve = None if sizes is None else sizes.to_dataframe().reset_index().to_dict("records")
    return {"states": {"n_states": fit.posterior.sizes["state"], "sizes": curve}}


def state_epochs(fit: Any) -> pd.DataFrame:
    """A row for each unbroken run of bins with one most probable state, within an epoch."""
    raster, course = fit.data, fit.states()
    labels = course.to_numpy().argmax(axis=1)
    [first] = np.nonzero(restarts(raster.epoch_lengths) | (np.diff(labels, prepend=-1) != 0))
    times, width = course["time"].to_numpy(), raster.dt or 1
    last = np.r_[first[1:], len(labels)] - 1
    # With no bin width there are no seconds, and no reader may take these numbers for them.
    start, stop = ("start", "stop") if raster.dt else ("start_bin", "stop_bin")
    table = {start: times[first], stop: times[last] + width, "label": labels[first]}
    if "trial" in course.coords:
        table["trial"] = course["trial"].to_numpy()[first]
    return pd.DataFrame(table)


def files(comparison: Comparison, folder: Path) -> None:
    if fit := comparison.fits.get("states"):
        state_epochs(fit).to_csv(folder / "states.csv", index=False, float_format="%.15g")
