"""The plot of specific heat against temperature."""

import pandas as pd
from matplotlib.figure import Figure

from bayespop.report.figures import COLOURS, GREY, new_figure


def plot_specific_heat(curve: pd.DataFrame) -> Figure:
    figure, [panel] = new_figure()
    panel.fill_between(curve.index, curve["lower"], curve["upper"], color=COLOURS[0], alpha=0.25)
    panel.plot(curve.index, curve["median"], color=COLOURS[0], label="median and 90% interval")
    panel.axvline(1, color=GREY, linewidth=1, label="as fitted")
    panel.set(xlabel="Temperature, 1/β", ylabel="Specific heat (nats² per unit)", ylim=(0, None))
    panel.legend(frameon=False, fontsize="small")
    return figure
