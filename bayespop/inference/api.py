"""`fit` and `compare`, for every kind of data."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from bayespop.data.validation import chosen_seed
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.inference.analysis import Analysis
from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import Fit, FitRecord, random_stream
from bayespop.inference.kinds import prepare
from bayespop.inference.overhead import less_overhead
from bayespop.inference.priors import Priors, prior_to_json
from bayespop.inference.ranking import rank
from bayespop.samplers.draws import SamplingError
from bayespop.samplers.sampling import SAMPLERS


def fit(
    data: Any,
    family: str,
    *,
    priors: Priors | None = None,
    sampler: str = "auto",
    draws: int = 2000,
    random_seed: int | None = None,
    **options: Any,
) -> Fit:
    """Find the posterior p(θ | data) ∝ p(θ) p(data | θ) of one family's parameters.

    Parameters
    ----------
    data : Raster, dict of Raster, Avalanches, Responses, ResponseTable or Weights
    family : str
        For rasters: "binomial", "beta-binomial", "com-binomial", "pairwise", "exponential",
        "polylog", "shifted-geometric", "dg" or "sdg". For `Responses`: "poisson" or
        "negative-binomial". For a `ResponseTable`: "uniform", "beta" or "two-population". For
        `Weights`: "lognormal", "hebbian", "gamma" or "lognormal-mixture". An unknown name gets an
        error that lists those for the data.
    priors : dict, optional
        By variable name, a distribution such as ``pm.Normal.dist(0, 1)``, or a number that
        fixes the variable.
    sampler : {"auto", "importance", "nuts"}
        "auto" samples by importance, and turns to NUTS with a warning if that fails. For
        `Responses` it is a Gibbs sampler.
    draws : int
        Posterior draws in all.
    random_seed : int, optional
        By default one is chosen, and recorded in the fit.
    **options
        For a raster, `weight`: the power to which the likelihood is raised. "auto" estimates it
        from the dependence between bins; 1 treats them as independent. For a dict of rasters,
        also `pooling`: "none", "partial" or "complete". The manual has those of other data.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> raster = bp.Raster.from_counts([0, 1, 3, 0, 1] * 200, n_units=10)
    >>> bp.fit(raster, "binomial", priors={"p": pm.Beta.dist(2, 20)}, random_seed=1).priors
    ['p ~ Beta(2, 20)']
    """
    analysis = prepare(data, options)
    seed = _check_request(analysis, [family], sampler, draws, random_seed)
    priors = priors or {}
    with less_overhead():
        result = _fit(analysis, family, priors, sampler, draws, seed)
    for message in result.warnings:
        warnings.warn(f"{family}: {message}", ReliabilityWarning, stacklevel=2)
    return result


def compare(
    data: Any,
    models: Sequence[str] | None = None,
    *,
    priors: Mapping[str, Priors] | None = None,
    sampler: str = "auto",
    draws: int = 2000,
    random_seed: int | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Comparison:
    """Fit several families and rank them by elpd = Σ_b log p(part b | all other parts).

    A raster's parts are contiguous blocks of bins. A family that fails is listed in the result's
    `failures`, and the others are ranked without it.

    Parameters
    ----------
    data, sampler, draws, random_seed, **options
        As for `fit`.
    models : sequence of str, optional
        By default, every family for this kind of data.
    priors : dict, optional
        By family, the `priors` of `fit`.
    progress : callable, optional
        Called with each family's name as its fit begins.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import numpy as np, bayespop as bp
    >>> counts = np.random.default_rng(0).binomial(30, 0.2, 2000)
    >>> simulated = bp.Raster.from_counts(counts, n_units=30)
    >>> list(bp.compare(simulated, ["exponential", "binomial"], random_seed=1).table.index)
    ['binomial', 'exponential']
    """
    analysis = prepare(data, options)
    if models is None:
        models = analysis.default_families()
    names = list(dict.fromkeys([models] if isinstance(models, str) else models))
    seed = _check_request(analysis, names, sampler, draws, random_seed)
    priors = priors or {}
    if stray := [name for name in priors if name not in names]:
        raise InputError(
            f"Give priors by family, as priors={{'{names[0]}': {{...}}}}; "
            f"{stray[0]!r} is not among the families compared."
        )

    fits, scores, failures = {}, {}, {}
    family_of = {name: family for family in names for name in analysis.variants(family)}
    for name, family in family_of.items():
        if progress:
            progress(name)
        try:
            with less_overhead():
                fits[name] = _fit(analysis, name, priors.get(family, {}), sampler, draws, seed)
                fits[name].check()
                scores[name] = analysis.score(fits[name])
        except InputError:
            raise
        except Exception as error:  # whatever breaks one family must not lose the others
            failures[name] = f"{type(error).__name__}: {error}".splitlines()[0]
            message = f"{name} could not be fitted: {failures[name]}"
            warnings.warn(message, ReliabilityWarning, stacklevel=2)
            continue
        for message in fits[name].warnings:
            warnings.warn(f"{name}: {message}", ReliabilityWarning, stacklevel=2)
    if not scores:
        reasons = "; ".join(f"{name}: {reason}" for name, reason in failures.items())
        raise SamplingError(f"No family could be fitted. {reasons}")
    table = rank(scores, analysis.same_law, random_stream(seed, "weights"))
    table["kl_bits"] = np.array([analysis.kl_bits(fits[name]) for name in table.index], float)
    return (analysis.comparison_class or Comparison)(fits, table, failures)


def _check_request(
    analysis: Analysis, families: list[str], sampler: str, draws: int, seed: int | None
) -> int:
    """Refuse bad arguments before any work is done, and return the seed to use."""
    unknown = [name for name in families if name not in analysis.families]
    if unknown or not families:
        problem = f"There is no family {unknown[0]!r} for this data" if unknown else "Name a family"
        raise InputError(f"{problem} (--models). Choose from: {', '.join(analysis.families)}.")
    if sampler not in SAMPLERS:
        raise InputError(f"There is no sampler {sampler!r}. Choose from: {', '.join(SAMPLERS)}.")
    if not isinstance(draws, Integral) or not 400 <= draws <= 1_000_000:
        raise InputError(f"draws must be a whole number from 400 to 1,000,000; got {draws}.")
    return chosen_seed(seed)


def _fit(
    analysis: Analysis,
    family: str,
    priors: Priors,
    sampler: str,
    draws: int,
    seed: int,
) -> Fit:
    rng = random_stream(seed, analysis.same_law.get(family, family))
    result, prior_text, model = analysis.infer(family, priors, sampler, int(draws), rng)
    found = [f"Do not trust this fit: {problem}." for problem in result.problems]
    if reason := result.diagnostics.get("fallback"):
        found.insert(0, f"Fell back to NUTS because {reason}.")
    record = FitRecord(
        family=family,
        random_seed=seed,
        sampler=sampler,
        draws=int(draws),
        priors={name: prior_to_json(prior) for name, prior in priors.items()},
        prior_text=prior_text,
        diagnostics=result.diagnostics,
        warnings=found,
        remarks=analysis.remarks(family, result.posterior),
    )
    groups = {"posterior": result.posterior, **result.groups}
    if "log_likelihood" not in groups:
        groups["log_likelihood"] = analysis.log_likelihood(family, result.posterior).to_dataset()
    if result.sample_stats is not None:
        groups["sample_stats"] = result.sample_stats
    return analysis.fit_class(analysis, record, groups, model)
