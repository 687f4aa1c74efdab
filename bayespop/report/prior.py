"""A fit's posterior against its prior."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayespop.inference.fitted import Fit, stream_of
from bayespop.inference.predictive import draw_prior
from bayespop.inference.summary import flat_draws
from bayespop.report.figures import COLOURS, GREY, log_scale, named, stacked

_MOST_PANELS, _MOST_ELEMENTS = 4, len(COLOURS)
_PRIOR_DRAWS = 250
_CAPTION = (
    "Grey is what was assumed before the data (the prior), and colour what is known after (the "
    "posterior), each scaled to the same height. Where the posterior is much the narrower, the "
    "data decide the estimate. Where the two are alike, the prior does."
)


def _chosen(fit: Fit) -> list[str]:
    """Single numbers before vectors, and the distribution's own parameters before the rest."""
    model, posterior = fit.candidate.prior_model, fit.posterior
    names = [name for name in fit.candidate.reported(posterior) if name in model.named_vars]
    names = [name for name in names if posterior[name].ndim == 2] or names
    own = [name for name in fit.candidate.family.parameters if name in names]
    return [name for name in own or names if posterior[name].std() > 0][:_MOST_PANELS]


def _draw(panel: Axes, prior: np.ndarray, posterior: np.ndarray) -> None:
    """Both are (draws, elements)."""
    prior_ends = np.quantile(prior[np.isfinite(prior)], [0.025, 0.975])
    low, high = np.sort([*prior_ends, *np.quantile(posterior, [0.005, 0.995])])[[0, -1]]
    if logarithmic := low > 0 and high > 200 * low:
        log_scale(panel, "x")
    between = np.geomspace if logarithmic else np.linspace
    for before, after, colour in zip(prior.T, posterior.T, cycle(COLOURS)):
        own_ends = np.clip(np.quantile(after, [0.002, 0.998]), low, high)
        for draws, edges, shade in (
            (before, between(low, high, 16), GREY),
            (after, between(own_ends[0], own_ends[1], 21), colour),
        ):
            heights = np.histogram(draws, edges)[0]
            style: Any = {
                "facecolor": (shade, 0.35),
                "edgecolor": shade,
                "linewidth": shade != GREY,
            }
            panel.stairs(heights / heights.max(initial=1), edges, fill=True, **style)
    panel.set_yticks([])
    panel.spines["left"].set_visible(False)


def _figure(fit: Fit, names: list[str]) -> Figure:
    rng = stream_of(fit, "prior")
    with np.errstate(all="ignore"):  # a wide prior may overflow; such draws are off the plot
        prior = draw_prior(fit.candidate.prior_model, fit.posterior[names], rng, _PRIOR_DRAWS)
    figure, panels = stacked([0.7] * len(names), left=0.05)
    for panel, name in zip(panels, names, strict=True):
        before, after = (flat_draws(draws, name) for draws in (prior, fit.posterior))
        before, after = (d.reshape(len(d), -1)[:, :_MOST_ELEMENTS] for d in (before, after))
        _draw(panel, before, after)
        size = fit.posterior[name][0, 0].size
        which = f" ({after.shape[1]} of its {size:,} values)" if size > after.shape[1] else ""
        panel.set_xlabel(name + which, parse_math=False)
    return named("posterior-and-prior", figure)


def posterior_against_prior(fit: Fit) -> list[str | Figure]:
    """The figure with its caption, or a sentence on why there is none."""
    try:
        names = _chosen(fit)
        return [_figure(fit, names), _CAPTION] if names else []
    except Exception as error:  # a user's prior may fail in any way, and the rest is still good
        reason = (str(error).splitlines() or [type(error).__name__])[0]
        return [f"The prior could not be drawn, so it is not plotted here. ({reason})"]
