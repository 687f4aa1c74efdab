"""Calibration studies, seeded. Exits with 1 if a target is missed.

    python benchmarks/calibrate.py {ranks,coverage,recovery,nuts} [--kinds raster,weights]

Each kind of data has a module in calibration/ that simulates it. The study "nuts" finds the real
recordings through BAYESPOP_DATA.
"""

import argparse
import gc
import importlib
import os
import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("PYTENSOR_FLAGS", "traceback__limit=0")
gc.set_threshold(200_000)

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
from scipy import stats  # noqa: E402

import bayespop as bp  # noqa: E402
from bayespop.errors import SamplingError  # noqa: E402

KINDS = sorted(path.stem for path in Path(__file__).with_name("calibration").glob("*.py"))
FALSE_ALARM = 0.01  # for all the tests of a study together


def module(kind):
    return importlib.import_module(f"calibration.{kind}")


def _task(job):
    function, kind, name, seed, index = job
    rng = np.random.default_rng([seed, zlib.crc32(f"{kind} {name}".encode()), index])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bp.ReliabilityWarning)
        result = function(kind, name, rng)
    return result, any(issubclass(w.category, bp.ReliabilityWarning) for w in caught)


def repeat(function, kind, name, options):
    """The results of all replicates, and whether each raised a warning."""
    jobs = [(function, kind, name, options.seed, i) for i in range(options.replicates)]
    results, warned = zip(*options.pool.map(_task, jobs), strict=True)
    return list(results), list(warned)


def kinds_with(function, options):
    return [kind for kind in options.kinds if hasattr(module(kind), function)]


def families(kind, options):
    return [f for f in module(kind).FAMILIES if not options.families or f in options.families]


def _rank(kind, family, rng):
    try:
        return module(kind).replicate(family, rng)
    except SamplingError:
        return {}


def _span_covered(table):
    """How often the 90% interval holds the truth, from the worst variable to the best."""
    inside = table.apply(lambda column: column.dropna().between(0.05, 0.95).mean())
    return f"{inside.min():.0%} to {inside.max():.0%}" if len(table) else "no fits"


def ranks(options):
    """Simulation-based calibration: the truth's rank in the posterior must be uniform.

    Every fit is ranked, whether it warned or not. One that ends in an error has no ranks.
    """
    p_values = []
    print(
        "| Data | Family | Parameters | Least p | 90% coverage | Warned "
        "| Coverage with no warning | Failed |\n|---|---|---|---|---|---|---|---|"
    )
    for kind in kinds_with("replicate", options):
        for family in families(kind, options):
            results = zip(*repeat(_rank, kind, family, options), strict=True)
            # A replicate may itself report a caution that is no Python warning.
            rows = [r | {"warned": said or r.get("warned", False)} for r, said in results if r]
            table, failed = pd.DataFrame(rows), options.replicates - len(rows)
            if options.keep:
                options.keep.mkdir(exist_ok=True)
                table.to_csv(options.keep / f"ranks {kind} {family} {options.seed}.csv")
            warned = table.pop("warned")
            p = table.apply(lambda column: stats.kstest(column.dropna(), "uniform").pvalue)
            p_values += list(p)
            print(
                f"| {kind} | {family} | {len(p)} | {p.min():.3f} ({p.idxmin()}) | "
                f"{_span_covered(table)} | {warned.sum()} | {_span_covered(table[~warned])} | "
                f"{failed} |",
                flush=True,
            )
    print(f"\nThe least of {len(p_values)} p-values must exceed {FALSE_ALARM / len(p_values):.1g}.")
    return min(p_values) > FALSE_ALARM / len(p_values)


def _cover(kind, name, rng):
    return module(kind).coverage(name, rng)


def coverage(options):
    """90% intervals under dependent bins must cover 82% of the time, or come with a warning."""
    studies = {"raster": _coverage_of_counts, "patterns": _coverage_of_patterns}
    studies["own_rates"] = _coverage_of_own_rates
    studies["course"] = _coverage_of_time_courses
    held = [study(options) for kind, study in studies.items() if kind in options.kinds]
    return all(held)


def _coverage_of_patterns(options):
    held = True
    print("| Unequal units, common input | mu | lam | Warned | Misfit |\n|---|---|---|---|---|")
    for name in module("patterns").AUTOCORRELATIONS:
        table = pd.DataFrame(repeat(_cover, "patterns", name, options)[0])
        print(f"| {name} | " + " | ".join(f"{x:.1%}" for x in table.mean()) + " |", flush=True)
        for column in ("mu", "lam"):
            held &= _covers_as_promised(table[column])
    return held


def _coverage_of_time_courses(options):
    held = True
    print("| A time course | Covered | Warned | Misfit |\n|---|---|---|---|")
    for name in module("course").CASES:
        table = pd.DataFrame(repeat(_cover, "course", name, options)[0])
        alarms = " | ".join(f"{table.pop(alarm).mean():.1%}" for alarm in ("warned", "misfit"))
        covered = ", ".join(f"{variable} {share:.1%}" for variable, share in table.mean().items())
        print(f"| {name} | {covered} | {alarms} |", flush=True)
        held &= all(_covers_as_promised(table[variable]) for variable in table)
    return held


def _coverage_of_own_rates(options):
    held = True
    print("| Counts, corrected for unequal rates | lam | Caution given |\n|---|---|---|")
    for name in module("own_rates").CASES:
        table = pd.DataFrame(repeat(_cover, "own_rates", name, options)[0])
        print(f"| {name} | " + " | ".join(f"{x:.1%}" for x in table.mean()) + " |", flush=True)
        held &= _covers_as_promised(table["lam"])
    return held


def _covers_as_promised(covered):
    """From 82 to 97% of the time, within the sampling error of the replicates."""
    hits, total = round(covered.sum()), len(covered)
    tests = (
        stats.binomtest(hits, total, 0.82, "less"),
        stats.binomtest(hits, total, 0.97, "greater"),
    )
    return all(test.pvalue > FALSE_ALARM for test in tests)


def _coverage_of_counts(options):
    held = True
    print("| Common input | mu | lam | Warned | mu covered or warned |\n|---|---|---|---|---|")
    for name in module("raster").COMMON_INPUTS:
        table = pd.DataFrame(repeat(_cover, "raster", name, options)[0])
        table["either"] = table["mu"] | table["warned"]
        print(f"| {name} | " + " | ".join(f"{x:.0%}" for x in table.mean()) + " |", flush=True)
        # Misses must be beyond the sampling error of the replicates, so that few can be run.
        for column in ["either"] if name.startswith("drift") else ["mu", "lam"]:
            hits, total = int(table[column].sum()), len(table)
            held &= stats.binomtest(hits, total, 0.82, "less").pvalue > FALSE_ALARM
            if name == "independent":
                held &= stats.binomtest(hits, total, 0.96, "greater").pvalue > FALSE_ALARM
    return held


def _choose(kind, family, rng):
    data, keywords = module(kind).simulate(family, rng)
    result = bp.compare(data, draws=1000, random_seed=int(rng.integers(2**31)), **keywords)
    law = result.observations.same_law.get(family, family)
    leaders = [result.best.family, *result.indistinguishable]
    return result.best.family, any(name == law or name.startswith(f"{law}-") for name in leaders)


def recovery(options):
    """Which family is chosen; the generating one should be first or tied with the first."""
    held = True
    print("| Data | Generated by | Ranked first | First or tied |\n|---|---|---|---|")
    for kind in kinds_with("simulate", options):
        for family in families(kind, options):
            chosen, tied = zip(*repeat(_choose, kind, family, options)[0], strict=True)
            tally = ", ".join(f"{k} {v}" for k, v in pd.Series(chosen).value_counts().items())
            print(f"| {kind} | {family} | {tally} | {sum(tied)} of {len(tied)} |", flush=True)
            held &= np.mean(tied) >= 0.8
    return held


def _long_run(data, family, keywords, name, options):
    """A NUTS fit, taken from the folder --keep if an earlier run left it there."""
    file = options.keep and options.keep / f"{name} {family} {options.nuts_draws} {options.seed}.nc"
    if file and file.exists():
        return bp.load(file)
    fit = bp.fit(data, family, **keywords | {"sampler": "nuts", "draws": options.nuts_draws})
    if file:
        options.keep.mkdir(exist_ok=True)
        fit.save(file)
    return fit


def nuts(options):
    """The fast sampler against long NUTS runs: means within 0.1 sd, and sds within 10%."""
    held = True
    print("| Data | Family | Mean off, in sd | sd off | Worst | NUTS draws, divergences |")
    print("|---|---|---|---|---|---|")
    for kind in kinds_with("real", options):
        for name, (data, keywords) in module(kind).real(Path(os.environ["BAYESPOP_DATA"])).items():
            for family in families(kind, options):
                shared = {"random_seed": options.seed, **keywords}
                fast = bp.fit(data, family, **shared)
                slow = _long_run(data, family, shared, f"{kind} {name}", options)
                # Sampled variables: a ratio of them, such as f = f_tau / tau, may have no variance.
                free = {rv.name for rv in slow.model.free_RVs}
                got, want = (
                    s[[label.split("[")[0] in free for label in s.index]]
                    for s in (fast.summary(), slow.summary())
                )
                mean = (abs(got["mean"] - want["mean"]) / want["sd"]).dropna()
                sd = abs(got["sd"] / want["sd"] - 1).dropna()
                held &= mean.max() < 0.1 and sd.max() < 0.1
                worst, found = np.maximum(mean, sd).idxmax(), slow.diagnostics
                print(
                    f"| {name} | {family} | {mean.max():.3f} | {sd.max():.1%} | {worst} | "
                    f"{found['ess']:,.0f}, {found['divergences']} |",
                    flush=True,
                )
    return held


def main():
    studies = {study.__name__: study for study in (ranks, coverage, recovery, nuts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--kinds", type=lambda text: text.split(","), default=KINDS)
    parser.add_argument("--families", type=lambda text: text.split(","))
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--nuts-draws", type=int, default=8000)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep ranks and NUTS runs")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as options.pool:
        held = studies[options.study](options)
    print("\nEvery target holds." if held else "\nA target was missed.")
    return not held


if __name__ == "__main__":
    sys.exit(main())
