"""Named model variables whose priors the user can replace, print and save."""

import inspect
from collections import UserDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import Interval, logodds
from pymc.distributions.truncated import TruncatedRV
from pymc.pytensorf import rvs_in_graph

import bayespop
from bayespop._compat import print_name
from bayespop.errors import InputError
from bayespop.formulas.special import Tensor, uncompiled

Priors = Mapping[str, Any]


# The multivariate priors that can be saved and rebuilt from their parameters alone.
_MULTIVARIATE = ("MvNormal", "MvStudentT", "Dirichlet")
Dims = str | tuple[str, ...]


@dataclass(frozen=True)
class Free:
    """A sampled variable; `prior` makes its default prior with `.dist`, or a number to fix it.

    `shape` gives the sizes of `dims` where the model has no coordinates for them.
    """

    prior: Callable[[], Any]
    dims: Dims = ()
    shape: tuple[int, ...] = ()


@dataclass(frozen=True)
class Derived:
    """A variable that `formula` computes from the others."""

    formula: Callable[["Variables"], Tensor]
    dims: Dims = ()


def recipe_for(name: str, priors: Priors, shape: tuple[int, ...]) -> Free:
    """The recipe of a parameter in a user's family."""
    dims = tuple(f"{name}_dim_{axis}" for axis in range(len(shape)))
    return Free(partial(priors.__getitem__, name), dims, shape)


class Variables:
    """Adds variables to the enclosing `pm.Model` as they are first asked for.

    A user's prior on a derived variable makes it free, and whatever only it depended on drops
    out of the model. `constants` are known values that formulas may ask for.
    """

    def __init__(
        self, recipes: Mapping[str, Free | Derived], priors: Priors, **constants: Any
    ) -> None:
        if unknown := [name for name in priors if name not in recipes]:
            raise InputError(
                f"This model has no parameter {unknown[0]!r}. "
                f"Priors can be given for: {', '.join(recipes)}."
            )
        self._recipes, self._priors, self._made = recipes, priors, dict(constants)

    def __getitem__(self, name: str) -> Tensor:
        if name not in self._made:
            self._made[name] = self._make(name, self._recipes[name])
        return self._made[name]

    def _make(self, name: str, recipe: Free | Derived) -> Tensor:
        model = pm.modelcontext(None)
        dims = (recipe.dims,) if isinstance(recipe.dims, str) else recipe.dims
        if isinstance(recipe, Free):
            for dim, size in zip(dims, recipe.shape, strict=False):
                model.add_coord(dim, range(size))
            prior = self._priors[name] if name in self._priors else recipe.prior()
        elif name in self._priors:
            prior = self._priors[name]
        else:
            return pm.Deterministic(name, recipe.formula(self), dims=dims or None)
        shape = tuple(len(model.coords[dim]) for dim in dims)
        if name in self._priors:
            _check_fit_of_prior(name, prior, shape)
        if _is_fixed(prior):
            fixed = pt.constant(np.full(shape, prior, dtype=np.float64))
            return pm.Deterministic(name, fixed, dims=dims or None)
        # A copy, so that one prior can serve many models.
        batch = shape[: len(shape) - prior.owner.op.ndim_supp]
        return register_prior(change_dist_size(prior, batch), name, dims)

    def refuse_unused_priors(self) -> None:
        """Call once the model is complete."""
        if unused := [name for name in self._priors if name not in self._made]:
            raise InputError(
                f"The prior for {unused[0]!r} would have no effect: the other priors given "
                "already replace the parameter that it determines. Remove one of them."
            )


def register_prior(prior: Tensor, name: str, dims: tuple[str, ...]) -> Tensor:
    """Add a free variable to the enclosing model, to be sampled on an unbounded scale."""
    own = {}
    if _is_logit_normal(prior):  # PyMC gives it no transform, so samplers would run into 0 and 1
        own = {"default_transform": logodds}
    elif isinstance(prior.owner.op, TruncatedRV):
        own = _within_truncation(prior)
    return pm.modelcontext(None).register_rv(prior, name, dims=dims or None, **own)


def _untruncated(prior: Tensor) -> Tensor:
    return prior.owner.op.base_rv_op.make_node(*prior.owner.inputs[:-2]).default_output()


def _within_truncation(prior: Tensor) -> dict[str, Any]:
    """The transform and the start that keep a sampler where a `pm.Truncated` prior has mass.

    PyMC's own transform forgets the ends of the untruncated law, such as 0 for a Beta, and its
    starting point can lie on a bound or outside.
    """
    with pm.Model(model=None) as scratch:
        base = register_prior(_untruncated(prior), "base", ())
    ends = [pt.constant(end, dtype="float64") for end in (-np.inf, np.inf)]
    if (transform := scratch.rvs_to_transforms[base]) is not None:
        ends = [transform.backward(end, *base.owner.inputs) for end in ends]
    with np.errstate(all="ignore"):  # an end that is not a number sets no bound
        found = uncompiled([], [*prior.owner.inputs[-2:], *ends, support_point(prior)])()
    lower, upper, first, last, start = found
    lower, upper = np.fmax(lower, np.minimum(first, last)), np.fmin(upper, np.maximum(first, last))
    bounds = [None if np.isinf(end).all() else pt.constant(end) for end in (lower, upper)]
    if all(bound is None for bound in bounds):
        return {}
    own: dict[str, Any] = {"default_transform": Interval(bounds_fn=lambda *_: bounds)}
    if not np.all((lower < start) & (start < upper)):
        middle = own["default_transform"].backward(pt.zeros(start.shape))
        own["initval"] = uncompiled([], middle)()
    return own


def _is_logit_normal(prior: Tensor) -> bool:
    return type(prior.owner.op).__name__ == "LogitNormal"


def _is_fixed(prior: Any) -> bool:
    return isinstance(prior, Real | list | tuple | np.ndarray)


def shape_of_prior(name: str, prior: Any) -> tuple[int, ...]:
    """Refuse what is neither finite numbers nor a continuous distribution."""
    op = getattr(getattr(prior, "owner", None), "op", None)
    if _is_fixed(prior) and np.asarray(prior).dtype.kind in "biuf" and np.isfinite(prior).all():
        return np.shape(prior)
    if not hasattr(op, "ndim_supp") or not prior.dtype.startswith("float"):
        raise InputError(
            f"The prior for {name!r} must be a number, which fixes it, or a continuous "
            "distribution such as pm.Normal.dist(0, 1)."
        )
    if None in prior.type.shape:
        return uncompiled([], prior)().shape
    return prior.type.shape


def _check_fit_of_prior(name: str, prior: Any, shape: tuple[int, ...]) -> None:
    own = shape_of_prior(name, prior)
    if len(own) > len(shape):
        raise InputError(f"The prior for {name!r} has more dimensions than the parameter.")
    joint = 0 if _is_fixed(prior) else prior.owner.op.ndim_supp
    pairs = enumerate(zip(own[::-1], shape[::-1], strict=False))
    if any(given != needed and (given != 1 or axis < joint) for axis, (given, needed) in pairs):
        raise InputError(f"The prior for {name!r} has the shape {own}; the parameter has {shape}.")


def describe_priors(model: pm.Model) -> list[str]:
    """One line for each sampled variable."""
    return [_describe(rv) for rv in model.free_RVs]


def _describe(rv: Tensor) -> str:
    text = pm.printing.str_for_dist(rv)
    # PyMC hides a constant that it had to compute, such as a scale from a rate.
    if "<constant>" not in text and "f()" not in text:
        return text
    with_numbers = _with_numbers(prior_to_json(rv))
    return f"{rv.name} ~ {with_numbers}" if with_numbers else text


def _with_numbers(saved: Any) -> str | None:
    """A prior from `prior_to_json` as text, unless it is made of code or of many numbers."""
    if not saved or any(np.size(value) > 10 for value in saved["inputs"]):
        return None
    values = [", ".join(f"{float(x):.4g}" for x in np.ravel(value)) for value in saved["inputs"]]
    if "truncated" in saved:
        base = _with_numbers(saved["truncated"])
        return base and f"Truncated({base}, lower={values[0]}, upper={values[1]})"
    logp = getattr(find_distribution(saved["distribution"]), "logp", None)
    if logp is None:
        return None
    names = list(inspect.signature(logp).parameters)[1:]
    arguments = ", ".join(f"{name}={value}" for name, value in zip(names, values, strict=False))
    return f"{saved['distribution']}({arguments})"


class SavedPriors(UserDict[str, Any]):
    """Priors that are rebuilt when they are asked for, since some cannot be."""

    def __getitem__(self, name: str) -> Any:
        return prior_from_json(name, self.data[name])


def priors_to_json(priors: Priors) -> dict[str, Any]:
    """Each prior as plain values, from which `SavedPriors` rebuilds it."""
    if isinstance(priors, SavedPriors):
        return dict(priors.data)
    return {name: prior_to_json(prior) for name, prior in priors.items()}


def prior_to_json(prior: Any) -> Any:
    """A prior as plain values; None if only code could restore it."""
    if _is_fixed(prior):
        return np.asarray(prior, dtype=float).tolist()
    op, inputs = prior.owner.op, prior.owner.inputs
    if isinstance(op, TruncatedRV):
        base = prior_to_json(_untruncated(prior))
        return base and {"truncated": base, "inputs": _constants(inputs[-2:])}
    name = print_name(op)
    if not _is_logit_normal(prior) and _rv_type(name) is not type(op):
        names = [n for n in pm.distributions.__all__ if _rv_type(n) is type(op)]
        if not names:
            return None
        name = names[0]
    if op.signature is None or (op.ndim_supp and name not in _MULTIVARIATE):
        return None
    if rvs_in_graph(op.dist_params(prior.owner)):
        return None
    return {"distribution": name, "inputs": _constants(op.dist_params(prior.owner))}


def prior_from_json(name: str, saved: Any) -> Any:
    """Undo `prior_to_json`."""
    if saved is None:
        raise InputError(
            f"The prior for {name!r} was defined by code, which a saved fit does not hold. The "
            "draws and the prior's description are intact; to get the model, fit again."
        )
    if not isinstance(saved, dict):
        return saved
    inputs = [np.asarray(value, dtype=float) for value in saved["inputs"]]
    if "truncated" in saved:
        return pm.Truncated.dist(prior_from_json(name, saved["truncated"]), *inputs)
    if saved["distribution"] == "LogitNormal":  # a helper in PyMC, not a Distribution subclass
        return pm.LogitNormal.dist(*inputs)
    distribution = find_distribution(saved["distribution"])
    if distribution is None or not issubclass(distribution, pm.Distribution):
        raise InputError(f"The saved prior {saved['distribution']!r} is not a known distribution.")
    return pm.Distribution.dist.__func__(distribution, [pt.constant(x) for x in inputs])


def find_distribution(name: str) -> Any:
    """PyMC's or our distribution of that name, or None."""
    found = getattr(pm.distributions, name, None) or getattr(bayespop, name, None)
    return found if isinstance(found, type) and hasattr(found, "dist") else None


def _rv_type(name: str) -> Any:
    return getattr(find_distribution(name), "rv_type", None)


def _constants(tensors: list[Tensor]) -> list[Any]:
    # As text, because strict JSON has no infinity.
    values = uncompiled([], list(tensors))()
    return [np.asarray(value, dtype=float).astype(str).tolist() for value in values]
