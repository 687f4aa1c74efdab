"""The six experiments of Huang & Zhang (2019): I_e, I_d and I_D against Monte Carlo.

    python benchmarks/information_paper.py [--samples 500000] [--plot figure.png]

By default the larger populations get fewer samples than the paper's 500,000, to take a minute.
"""

import argparse

import numpy as np
import pandas as pd

import bayespop as bp

SIZES = (1, 2, 3, 4, 6, 10, 14, 20, 30, 50, 100, 200, 400, 700, 1000)
METHODS = ["I_e", "I_d", "I_D"]
LINE, OBJECTS = np.linspace(-10, 10, 21), np.arange(1, 1001)


def offsets(n):
    # Rounded, so that a threshold that falls on a stimulus does so exactly.
    return np.round(LINE[:, None] - (np.linspace(-10, 10, n) if n > 1 else 0.0), 9)


def random_tuning(n, rng):
    return 10.0 * (rng.random((len(OBJECTS), n)).argsort(axis=0) < 10)


# name: (rates of n neurons, stimuli, sd of the peaked prior)
TUNINGS = {
    "step": (lambda n, rng: 10.0 * (offsets(n) >= 0), LINE, 5),
    "rectified-linear": (lambda n, rng: np.maximum(offsets(n), 0), LINE, 5),
    "random": (random_tuning, OBJECTS, 500),
}


def experiment(tuning, prior, samples, rng):
    rows = []
    for n in SIZES:
        rates = tuning(n, rng)
        number = samples or min(500_000, 10_000_000 // sum(rates.shape))
        options = {"samples": number, "random_seed": rng, "return_error": True, "base": 2}
        truth, error = bp.info.mutual_information(rates, prior, "monte_carlo", **options)
        found = [bp.info.mutual_information(rates, prior, method, base=2) for method in METHODS]
        rows.append([truth, error / truth, *(np.array(found) / truth - 1)])
    return pd.DataFrame(rows, pd.Index(SIZES, name="N"), ["bits", "standard error", *METHODS])


def plot(tables, path):
    from matplotlib.figure import Figure

    from bayespop.report.figures import COLOURS, LINE_STYLES

    figure = Figure(figsize=(12, 6), layout="constrained")
    for panel, (name, table) in zip(figure.subplots(2, 3).T.flat, tables.items(), strict=True):
        panel.semilogx(table["bits"], "o", color="black", label="Monte Carlo")
        for method, colour, style in zip(METHODS, COLOURS, LINE_STYLES, strict=False):
            panel.plot(table["bits"] * (1 + table[method]), style, color=colour, label=method)
        panel.set(title=name, xlabel="Neurons", ylabel="Information (bits)")
    figure.axes[0].legend(frameon=False)
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int)
    parser.add_argument("--plot")
    args, rng, tables = parser.parse_args(), np.random.default_rng(0), {}
    for name, (tuning, stimuli, sd) in TUNINGS.items():
        peaked = np.exp(-((stimuli / sd) ** 2) / 2)
        for shape, prior in (("flat", None), ("peaked", peaked / peaked.sum())):
            table = tables[f"{name}, {shape}"] = experiment(tuning, prior, args.samples, rng)
            print(f"\n{name} tuning, {shape} prior: Monte Carlo in bits, and relative errors")
            formats = dict.fromkeys(table, "{:+.2%}".format) | {"bits": "{:.4f}".format}
            print(table.to_string(formatters=formats), flush=True)
    if args.plot:
        plot(tables, args.plot)


if __name__ == "__main__":
    main()
