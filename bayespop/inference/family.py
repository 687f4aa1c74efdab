"""A named law for the data, with a prior for each of its parameters."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayespop.errors import InputError
from bayespop.formulas.special import Tensor
from bayespop.inference.priors import (
    Derived,
    Free,
    Priors,
    SavedPriors,
    Variables,
    find_distribution,
    priors_to_json,
    recipe_for,
    shape_of_prior,
)
from bayespop.inference.summary import evenly, flat_draws


@dataclass(frozen=True)
class Remark:
    """Said when `applies(lower, upper, n)` holds for the 90% interval of `parameter`."""

    parameter: str
    applies: Callable[[Any, Any, int], Any]
    text: str


class Family:
    """A model of your own for the number of active units: k ~ distribution(n, θ), θ ~ priors.

    Give it to `fit` or `compare` in place of a family's name. It is ranked, checked, reported and
    saved as the built-in ones are, for a raster or a dict of rasters.

    Parameters
    ----------
    name : str
        Letters, digits, hyphens and underscores, since it also names the saved fit.
    distribution : class or function
        A law on 0, …, n. Either a class whose ``dist`` takes the number of units as `n`, or a
        function that takes `n` and the parameters, and returns one such as
        ``pm.CustomDist.dist(n, p, logp=logp, dtype="int64")``.
    priors : dict
        By parameter, a distribution such as ``pm.Normal.dist(0, 1)``, or a number that fixes it.
        A parameter that is left out keeps the distribution's default.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> mine = bp.Family("mine", bp.PolylogCount, priors={"f": pm.Gamma.dist(2, 0.1), "m": 2})
    >>> simulated = bp.simulate.raster(bp.PolylogCount.dist(30, 12, 2), 3000, random_seed=1)
    >>> bp.compare(simulated, ["binomial", mine], random_seed=1).best.family
    'mine'
    """

    def __init__(self, name: str, distribution: Any, priors: Priors) -> None:
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]{0,59}", name):
            raise InputError(
                "A family's name has up to 60 letters, digits, hyphens and underscores, since it "
                f"also names a file; got {name!r}."
            )
        if not callable(distribution):
            raise InputError(
                f"The distribution of {name!r} must be a class such as bp.PolylogCount, without "
                ".dist(...), or a function of n and the parameters."
            )
        if not isinstance(priors, Mapping) or not priors or "n" in priors:
            raise InputError(
                f"Give {name!r} a prior or a number for each parameter but n, which the data "
                'supply: priors={"p": pm.Beta.dist(1, 3)}.'
            )
        self.name, self.distribution, self.priors = name, distribution, priors
        # The rest is for the package's own use.
        self.title = name
        self.parameters = tuple(priors)
        self.variables: Mapping[str, Free | Derived] = {
            key: recipe_for(key, priors, shape_of_prior(key, priors[key])) for key in priors
        }
        self.remarks: tuple[Remark, ...] = ()
        self.coords: Mapping[str, Any] = {}

    def __repr__(self) -> str:
        return f"<Family {self.name}: {', '.join(self.parameters)}>"


def built_in(
    name: str,
    title: str,
    distribution: Any,
    parameters: tuple[str, ...],
    variables: Mapping[str, Free | Derived],
    remarks: tuple[Remark, ...] = (),
    coords: Mapping[str, Any] | None = None,
) -> Family:
    """One of the package's families: `distribution` takes the `parameters` among `variables`.

    `title` is its name in words, such that "the {title} model" reads well. What a distribution
    is, a PyMC class or a formula, is for the analysis to say.
    """
    family = Family.__new__(Family)
    family.name, family.title, family.distribution, family.priors = name, title, distribution, {}
    family.parameters, family.variables = parameters, variables
    family.remarks, family.coords = remarks, coords or {}
    return family


def by_name(*families: Family) -> dict[str, Family]:
    """A table of families."""
    return {family.name: family for family in families}


def add_parameters(family: Family, priors: Priors, **constants: Any) -> dict[str, Tensor]:
    """Add the family's variables to the enclosing model, and return its distribution's own."""
    variables = Variables(family.variables, priors, **constants)
    parameters = {name: variables[name] for name in family.parameters}
    variables.refuse_unused_priors()
    return parameters


def parameter_draws(
    family: Family, posterior: xr.Dataset, number: int | None = None
) -> dict[str, np.ndarray]:
    """The draws of the distribution's own parameters: all, or a `number` evenly spaced."""
    draws = {name: flat_draws(posterior, name) for name in family.parameters}
    return {name: values[evenly(len(values), number)] for name, values in draws.items()}


def family_to_json(family: Family) -> dict[str, Any] | None:
    """A user's family as plain values, with None for what only code could restore."""
    if not family.priors:
        return None
    label = getattr(family.distribution, "__name__", "")
    return {
        "name": family.name,
        "distribution": label if find_distribution(label) is family.distribution else None,
        "priors": priors_to_json(family.priors),
        "shapes": {name: getattr(recipe, "shape", ()) for name, recipe in family.variables.items()},
    }


def family_from_json(saved: Mapping[str, Any]) -> Family:
    """Undo `family_to_json`. What it could not keep raises an error only when it is needed."""
    name, priors = saved["name"], SavedPriors(saved["priors"])

    def defined_by_code(**_: Any) -> None:
        raise InputError(
            f"The distribution of {name!r} was defined by code, which a saved fit does not hold. "
            "All results are intact; to get the model, fit again."
        )

    distribution = find_distribution(saved["distribution"] or "") or defined_by_code
    variables = {key: recipe_for(key, priors, tuple(saved["shapes"][key])) for key in priors}
    family = built_in(name, name, distribution, tuple(priors), variables)
    family.priors = priors
    return family
