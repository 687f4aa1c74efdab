"""Redraw the gallery's plots beside this file: python docs/gallery/draw.py [NAME ...]"""

import sys
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pymc as pm
import pytensor
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import bayespop as bp
from bayespop.report.figures import COLOURS, LINE_STYLES, log_scale, new_figure

Laws = dict[str, Any]  # distributions by their label
UNITS = 50


def _probability(law: Any, values: np.ndarray) -> np.ndarray:
    return np.exp(pm.logp(law, values).eval(mode="FAST_COMPILE"))


def _curves(panel: Axes, laws: Laws, x: np.ndarray, title: str) -> None:
    for (label, law), colour, style in zip(laws.items(), COLOURS, LINE_STYLES, strict=False):
        values = x[:, None] if law.owner.op.ndim_supp else x
        dots = {"marker": "o", "markersize": 2.5} if x.dtype.kind == "i" else {}
        panel.plot(x, _probability(law, values), style, color=colour, label=label, **dots)
    panel.legend(frameon=False, fontsize="small", title=title, title_fontsize="small")


def _counts(panel: Axes, laws: Laws, title: str = "") -> None:
    _curves(panel, laws, np.arange(UNITS + 1), title)
    log_scale(panel)
    panel.set(xlabel=f"Active units, of {UNITS}", ylabel="Probability", ylim=(1e-7, 1))


def _rates(panel: Axes, laws: Laws, title: str = "", log: bool = True) -> None:
    _curves(panel, laws, np.linspace(0.001, 0.999, 150), title)
    if log:
        log_scale(panel)
    panel.set(xlabel="Fraction of units active", ylabel="Probability density")


def _inputs(panel: Axes) -> None:
    z = np.linspace(-3, 3, 61)
    grid = np.stack(np.meshgrid(z, z), axis=-1)
    for skew, colour, style in zip((4, 0), COLOURS, LINE_STYLES, strict=False):
        law = bp.ClosedSkewNormal.dist([0, 0], [[1, 0.3], [0.3, 1]], skew * np.eye(2))
        density = _probability(law, grid)
        levels = density.max() * np.array([0.1, 0.5, 0.9])
        panel.contour(z, z, density, levels, colors=colour, linestyles=style)
        panel.plot([], [], style, color=colour, label=f"skew = diag({skew}, {skew})")
    panel.legend(frameon=False, fontsize="small", loc="upper left")
    panel.set(xlabel="Input to unit 1", ylabel="Input to unit 2", xlim=(-4.2, 3.2), ylim=(-3, 3.4))
    panel.set_title("Contours at 10, 50 and 90% of the peak density", fontsize="small")


def _sizes(panel: Axes) -> None:
    laws = {f"alpha = {a}": bp.DiscretePowerLaw.dist(a, 1, 200) for a in (1, 1.5, 2.5)}
    _curves(panel, laws, np.unique(np.geomspace(1, 200, 40).round().astype(int)), "1 to 200")
    log_scale(panel)
    log_scale(panel, "x")
    panel.set(xlabel="Size", ylabel="Probability")


def _pairs(panel: Axes) -> None:
    counts = np.arange(31)
    grid = np.stack(np.meshgrid(counts, counts), axis=-1)
    probability = _probability(bp.ResponseCounts.dist(0.005, 42, 88), grid)
    image = panel.imshow(probability, "Blues", origin="lower", aspect="auto", interpolation="none")
    panel.figure.colorbar(image, label="Probability")
    panel.set(xlabel="Responsive neurons, of 42", ylabel="Evocative stimuli, of 88")
    panel.set_title("a = 0.005", fontsize="small")


def _sparseness(panel: Axes) -> None:
    outcomes = (2, 2), (14, 15), (28, 38)
    laws = {
        f"{n} responsive, {s} evocative": bp.SparsenessPosterior.dist(42, 88, n, s)
        for n, s in outcomes
    }
    _curves(panel, laws, np.linspace(1e-6, 0.02, 200), "Of 42 neurons and 88 stimuli")
    panel.xaxis.set_major_locator(MaxNLocator(4))
    panel.set(xlabel="Sparseness (share of stimuli)", ylabel="Probability density")


def _weights(panel: Axes) -> None:
    laws = {
        f"{n} patterns": bp.HebbianWeights.dist(
            np.zeros((n, 2)), np.tile(0.25 * np.eye(2), (n, 1, 1)), [[0, 1]]
        )
        for n in (2, 10, 50)
    }
    _curves(panel, laws, np.geomspace(0.3, 150, 200), "mu = 0, cov = I/4")
    log_scale(panel, "x")
    panel.set(xlabel="Weight (arbitrary units)", ylabel="Probability density")


def _patterns(panel: Axes, laws: Laws, title: str) -> None:
    patterns = np.array(sorted(product((1, 0), repeat=4), key=sum))
    for (label, law), colour, style in zip(laws.items(), COLOURS, LINE_STYLES, strict=False):
        panel.plot(_probability(law, patterns), f"o{style}", color=colour, label=label, ms=3)
    panel.legend(frameon=False, fontsize="small", title=title, title_fontsize="small")
    panel.set_xticks(range(16), ["".join(map(str, x)) for x in patterns], rotation=90)
    log_scale(panel)
    panel.set(xlabel="Pattern of four units (1 is active)", ylabel="Probability")


def _states(panel: Axes) -> None:
    rates = np.geomspace(0.3, 2, 30) * np.array([[0.02], [0.3]])
    law = bp.HiddenMarkovPatterns.dist(rates, [[0.97, 0.03], [0.06, 0.94]], [0.5, 0.5], 300)
    bins, units = np.nonzero(pm.draw(law, random_seed=1))
    # One line with gaps makes a far smaller file than a marker for each spike.
    ticks = np.repeat(bins, 3), (units[:, None] + [-0.35, 0.35, np.nan]).ravel()
    panel.plot(*ticks, color=COLOURS[0], linewidth=0.8, solid_capstyle="butt")
    panel.set(xlabel="Bin", ylabel="Unit")
    panel.set_title("One simulated raster, with a quiet and an active state", fontsize="small")


def _over(name: str, values: tuple[float, ...], law: Callable[[float], Any]) -> Laws:
    return {f"{name} = {value:g}".replace("-", "−"): law(value) for value in values}


ORDERS, RATIOS, SKEWS = (1, 2, 10), (0.9, 0.5, 0.1), (-2, 0, 2)
PLOTS: dict[str, Callable[[Axes], None]] = {
    "BoundedExponentialCount": lambda panel: _counts(
        panel, _over("f", (5, 15, 40), lambda f: bp.BoundedExponentialCount.dist(UNITS, f))
    ),
    "PolylogCount": lambda panel: _counts(
        panel, _over("m", ORDERS, lambda m: bp.PolylogCount.dist(UNITS, 15, m)), "f = 15"
    ),
    "ShiftedGeometricCount": lambda panel: _counts(
        panel,
        _over("tau", RATIOS, lambda tau: bp.ShiftedGeometricCount.dist(UNITS, 15 / tau, tau)),
        "f · tau = 15",
    ),
    "HomogeneousMaxEnt": lambda panel: _counts(
        panel,
        _over("θ₂", (0, 0.1, 0.12), lambda pair: bp.HomogeneousMaxEnt.dist(UNITS, [-3, pair])),
        "θ₁ = −3",
    ),
    "ConwayMaxwellBinomial": lambda panel: _counts(
        panel,
        _over("nu", (0.4, 1, 2), lambda nu: bp.ConwayMaxwellBinomial.dist(UNITS, 0.3, nu)),
        "p = 0.3",
    ),
    "SDGCount": lambda panel: _counts(
        panel,
        _over("gamma", SKEWS, lambda gamma: bp.SDGCount.dist(UNITS, -1.2, 0.3, gamma)),
        "mu = −1.2, lam = 0.3",
    ),
    "BoundedExponential": lambda panel: _rates(
        panel, _over("f", (1, 3, 8), bp.BoundedExponential.dist), log=False
    ),
    "PolylogExponential": lambda panel: _rates(
        panel, _over("m", ORDERS, lambda m: bp.PolylogExponential.dist(15, m)), "f = 15"
    ),
    "ShiftedGeometricExponential": lambda panel: _rates(
        panel,
        _over("tau", RATIOS, lambda tau: bp.ShiftedGeometricExponential.dist(15 / tau, tau)),
        "f · tau = 15",
    ),
    "AlternatingShrinking": lambda panel: _rates(
        panel,
        _over("J", (1, 2, 3, 4), lambda j: bp.AlternatingShrinking.dist(5, 1 / np.r_[1 : j + 1])),
        "f = 5, Cⱼ = 1/j",
    ),
    "SDGRate": lambda panel: _rates(
        panel,
        _over("gamma", SKEWS, lambda gamma: bp.SDGRate.dist(0.2, 0.2, gamma)),
        "mu = 0.2, lam = 0.2",
        log=False,
    ),
    "SDGPattern": lambda panel: _patterns(
        panel,
        _over("loading", (0, 0.5, 0.8), lambda w: bp.SDGPattern.dist([-0.5, -1, -1.5, -2], w)),
        "mu = −0.5, −1, −1.5, −2",
    ),
    "CoupledPattern": lambda panel: _patterns(
        panel,
        _over(
            "c", (1, 2, 3), lambda c: bp.CoupledPattern.dist([1.5, 0.5, -0.5, -1.5], -c * np.r_[:5])
        ),
        "count_logp = −c k",
    ),
    "Ising": lambda panel: _patterns(
        panel,
        _over("J", (-0.5, 0, 1), lambda j: bp.Ising.dist([-1, -2, -3, -4], np.full((4, 4), j))),
        "bias = −1, −2, −3, −4",
    ),
    "ClosedSkewNormal": _inputs,
    "HiddenMarkovPatterns": _states,
    "DiscretePowerLaw": _sizes,
    "ResponseCounts": _pairs,
    "SparsenessPosterior": _sparseness,
    "HebbianWeights": _weights,
}


def main() -> None:
    pytensor.config.mode = "FAST_COMPILE"
    # Text kept as text makes small files, and a fixed salt the same file each time.
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "bayespop"})
    for name in sys.argv[1:] or PLOTS:
        figure, [panel] = new_figure(height=3.2)
        PLOTS[name](panel)
        path = Path(__file__).with_name(f"{name}.svg")
        figure.savefig(path, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
