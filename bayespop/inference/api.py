"""`fit` and `compare`, for every kind of data."""

import time
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayespop._invocation import in_users_terms, option
from bayespop.data.validation import RandomSeed, chosen_seed
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.inference.comparison import Comparison, failure_lines
from bayespop.inference.family import Family
from bayespop.inference.fitted import Fit, FitRecord, random_stream, stream_of
from bayespop.inference.kinds import analysis_of, prepare
from bayespop.inference.observations import Observations
from bayespop.inference.priors import Priors, priors_to_json
from bayespop.inference.ranking import rank
from bayespop.samplers.draws import SamplingError
from bayespop.samplers.overhead import less_overhead
from bayespop.samplers.sampling import SAMPLERS, check_draws

_QUIET_SECONDS = 5


def fit(
    data: Any,
    family: str | Family,
    *,
    predict: str | None = None,
    priors: Priors | None = None,
    sampler: str = "auto",
    draws: int = 2000,
    random_seed: RandomSeed = None,
    **options: Any,
) -> Fit:
    """Find the posterior p(θ | data) ∝ p(θ) p(data | θ) of one family's parameters.

    Parameters
    ----------
    data : Raster, dict of Raster, Avalanches, Responses, ResponseTable or Weights
    family : str or Family
        For rasters: "binomial", "beta-binomial", "com-binomial", "pairwise", "exponential",
        "polylog", "shifted-geometric", "dg" or "sdg". For `Responses`: "poisson" or
        "negative-binomial". For a `ResponseTable`: "uniform", "beta" or "two-population". For
        `Weights`: "lognormal", "hebbian", "gamma" or "lognormal-mixture". An unknown name gets an
        error that lists those for the data.
    predict : {"counts", "patterns"}, optional
        For a raster: how many units fire in each bin, which is the default, or which ones.
    priors : dict, optional
        By variable name, a distribution such as ``pm.Normal.dist(0, 1)``, or a number that
        fixes the variable.
    sampler : {"auto", "importance", "nuts"}
        "auto" samples by importance, and turns to NUTS with a warning if that fails. For
        `Responses` it is a Gibbs sampler.
    draws : int
        Posterior draws in all.
    random_seed : int or numpy.random.Generator, optional
        By default one is chosen, and recorded in the fit.
    **options
        For a raster, `weight`: the power to which the likelihood is raised. "auto" estimates it
        from the dependence between bins; 1 treats them as independent. For a dict of rasters,
        also `pooling`: "none", "partial" or "complete". For patterns, `n_states`: the number of
        hidden states, which by default is chosen. The manual has those of other data.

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
    observations = prepare(data, predict, options)
    [(name, chosen)] = chosen_families(observations, [family], "family").items()
    seed = check_sampling(sampler, draws, random_seed)
    with less_overhead():
        result = _fit(observations, name, chosen, priors or {}, sampler, draws, seed)
    for message in result.warnings:
        warnings.warn(f"{name}: {message}", ReliabilityWarning, stacklevel=2)
    return result


def compare(
    data: Any,
    models: Sequence[str | Family] | None = None,
    *,
    predict: str | None = None,
    priors: Mapping[str, Priors] | None = None,
    sampler: str = "auto",
    draws: int = 2000,
    random_seed: RandomSeed = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Comparison:
    """Fit several families and rank them by elpd = Σ_b log p(part b | all other parts).

    A raster's parts are contiguous blocks of bins. A family that fails is listed in the result's
    `failures`, and the others are ranked without it.

    Parameters
    ----------
    data, predict, sampler, draws, random_seed, **options
        As for `fit`.
    models : sequence of str or Family, optional
        By default, every family for this kind of data.
    priors : dict, optional
        By family, the `priors` of `fit`.
    progress : callable, optional
        Called with each family's name as its fit begins, and with the steps of a long fit.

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
    observations = prepare(data, predict, options)
    families = chosen_families(observations, models, "models")
    seed = check_sampling(sampler, draws, random_seed)
    priors = priors or {}
    if stray := [name for name in priors if name not in families]:
        raise InputError(
            f"Give priors by family, as priors={{'{next(iter(families))}': {{...}}}}; "
            f"{stray[0]!r} is not among the families compared."
        )

    fits, scores, measures, failures = {}, {}, {}, {}
    asked_as = {
        name: asked
        for asked, family in families.items()
        for name in observations.variants(asked, family)
    }
    for name, asked in asked_as.items():
        if progress:
            progress(name)
        try:
            with less_overhead():
                own = priors.get(asked, {})
                fitted = _fit(
                    observations, name, families[asked], own, sampler, draws, seed, progress
                )
                score = fitted.candidate.score(fitted.draws, stream_of(fitted, "score"))
                if not np.isfinite(score.folds).all():
                    raise SamplingError("its score on some of the held-out data is not finite")
                measures[name] = fitted.candidate.measures(fitted.draws, score, fitted.check())
        except InputError:
            raise
        except Exception as error:  # whatever breaks one family must not lose the others
            kind = "" if isinstance(error, SamplingError) else f"{type(error).__name__}: "
            reason = f"{kind}{error}".partition("\n")[0] or "its sampler failed"
            failures[name] = f"{reason}\n\n{traceback.format_exc()}"
            message = f"{name} could not be fitted: {reason}"
            warnings.warn(message, ReliabilityWarning, stacklevel=2)
            continue
        fits[name], scores[name] = fitted, score
        fitted.warnings.extend(
            f"Its place in the ranking is uncertain: {p}." for p in score.problems
        )
        for message in fitted.warnings:
            warnings.warn(f"{name}: {message}", ReliabilityWarning, stacklevel=2)
    if not scores:
        failed = SamplingError(f"No family could be fitted. {' '.join(failure_lines(failures))}")
        failed.add_note("\n".join(failures.values()))
        raise failed
    table = rank(scores, observations.same_law, random_stream(seed, "weights"))
    further = pd.DataFrame([{"kl_bits": np.nan} | measures[name] for name in table.index])
    table = table.join(further.set_axis(table.index))
    return analysis_of(observations.kind).comparison_class(fits, table, failures)


def chosen_families(
    observations: Observations, models: Sequence[str | Family] | None, keyword: str
) -> dict[str, Family]:
    """The families that are asked for, by name. `keyword` is the argument that named them."""
    if models is None:
        models = observations.default_families()
    known = observations.families
    chosen: dict[str, Family] = {}
    where, choices = in_users_terms(f"{keyword}=", option("models")), ", ".join(known)
    for asked in [models] if isinstance(models, str | Family) else models:
        if isinstance(asked, Family):
            _check_own(observations, asked, chosen)
            chosen[asked.name] = asked
        elif isinstance(asked, str) and asked in known:
            chosen[asked] = known[asked]
        else:
            raise InputError(
                f"There is no family {asked!r} for this data ({where}). Choose from: {choices}."
            )
    if not chosen:
        raise InputError(f"Name a family ({where}). Choose from: {choices}.")
    return chosen


def _check_own(observations: Observations, family: Family, chosen: dict[str, Family]) -> None:
    if not observations.takes_own_families:
        raise InputError(
            f"{family.name!r} is a bp.Family, a law for the number of active units. It can be "
            'fitted to a raster or a dict of rasters, with predict="counts".'
        )
    # Names that differ in case alone would share a file on Windows and macOS.
    others = [*observations.families, *(name for name in chosen if chosen[name] is not family)]
    if family.name.casefold() in map(str.casefold, others):
        raise InputError(f"Another family is already named {family.name!r}. Choose another name.")


def check_sampling(sampler: str, draws: int, seed: RandomSeed) -> int:
    """Refuse bad arguments before any work is done, and return the seed to use."""
    if sampler not in SAMPLERS:
        raise InputError(
            f"There is no sampler {sampler!r} ({option('sampler')}). "
            f"Choose from: {', '.join(SAMPLERS)}."
        )
    check_draws(draws)
    return chosen_seed(seed)


def _when_slow(progress: Callable[[str], None], name: str) -> Callable[[str], None]:
    """Pass a step on only after some seconds with no news, so that a log stays short."""
    last = time.monotonic()

    def show(step: str) -> None:
        nonlocal last
        if time.monotonic() - last > _QUIET_SECONDS:
            last = time.monotonic()
            progress(f"{name}: {step}")

    return show


def _fit(
    observations: Observations,
    name: str,
    family: Family,
    priors: Priors,
    sampler: str,
    draws: int,
    seed: int,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    analysis = analysis_of(observations.kind)
    candidate = analysis.candidate(observations, name, family, priors)
    if progress:
        candidate.progress = _when_slow(progress, name)
    rng = random_stream(seed, observations.same_law.get(name, name))
    result = candidate.sample(sampler, int(draws), rng)
    if "log_likelihood" not in result.groups:
        log_likelihood = candidate.log_likelihood(result)
        result.groups |= (
            {} if log_likelihood is None else {"log_likelihood": log_likelihood.to_dataset()}
        )
    record = FitRecord(
        family=name,
        random_seed=seed,
        sampler=sampler,
        draws=int(draws),
        priors=priors_to_json(priors),
        prior_text=candidate.prior_text(),
        diagnostics=result.diagnostics,
        warnings=result.warnings("this fit"),
        remarks=candidate.remarks(result),
    )
    return analysis.make_fit(candidate, record, result)
