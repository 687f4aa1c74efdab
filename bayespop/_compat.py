"""All that we assume of PyMC, PyTensor and ArviZ beyond what they promise.

That is every difference between PyMC 6 with ArviZ 1 and PyMC 5 with ArviZ 0.23, and every use of
their private names. tests/test_compat.py fails if a release changes one of them.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.transforms import _default_transform
from pymc.distributions.truncated import _truncated
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob
from pytensor.compile.mode import Mode
from pytensor.graph.replace import _vectorize_node
from pytensor.graph.rewriting.basic import SequentialGraphRewriter
from pytensor.tensor.subtensor import indices_from_subtensor
from scipy.special import log_softmax

NEW_STACK = int(pm.__version__.split(".")[0]) >= 6
# The name of the method by which a PyTensor Op states its gradient.
GRADIENT_METHOD = "pullback" if NEW_STACK else "L_op"

# Each takes an Op's class, and decorates the function that answers for it.
register_logp = _logprob.register
register_logcdf = _logcdf.register
register_logccdf = _logccdf.register
register_icdf = _icdf.register
register_support_point = _support_point.register
register_default_transform = _default_transform.register
register_truncated = _truncated.register
register_vectorize = _vectorize_node.register


def print_name(op: Any) -> str:
    """The name under which PyMC prints a random Op."""
    return op._print_name[0]


def set_print_name(op_class: type[Any], name: str) -> None:
    """Have PyMC print a class of random Op under this name, in text and in LaTeX."""
    op_class._print_name = (name, rf"\operatorname{{{name}}}")


class UncompiledWhenWhole(SymbolicRandomVariable):
    """Draws with no compiler where PyTensor has not inlined it, as when graphviz asks its shape."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        if not hasattr(SymbolicRandomVariable, "link_mode"):
            kwargs.setdefault("mode", Mode("py", None))
        super().__init__(*args, **kwargs)

    def link_mode(self, impl: str | None) -> Mode:
        return Mode("py", SequentialGraphRewriter())


def indices_of(node: Any) -> tuple[Any, ...]:
    """What stands between the brackets of a node that takes, sets or adds to x[...]."""
    given = node.inputs[2 if hasattr(node.op, "set_instead_of_inc") else 1 :]
    if hasattr(node.op, "idx_list"):
        return indices_from_subtensor(given, node.op.idx_list)

    # With an array among the indices, PyTensor 2 makes each slice a variable.
    def plain(x: Any) -> Any:
        if x.owner and type(x.owner.op).__name__ == "MakeSlice":
            return slice(*map(plain, x.owner.inputs))
        return x if isinstance(x.type, pt.TensorType) else getattr(x, "data", x)

    return tuple(map(plain, given))


def draw_with_next_rng(random_op: Any, *params: Any, size: Any, rng: Any) -> tuple[Any, Any]:
    """Return the next generator and the draws of a PyTensor random variable."""
    if NEW_STACK:
        return random_op(*params, size=size, rng=rng, return_next_rng=True)
    return tuple(random_op(*params, size=size, rng=rng).owner.outputs)


def resize_like_builtin(expression: Any, size: Any) -> Any:
    """Broadcast a log-probability to the variable's size where PyMC's own classes do."""
    if NEW_STACK and size.type.shape != (0,):
        return expression + pt.zeros(size)
    return expression


def _arviz_stats() -> Any:
    # On the new stack this spares the import of the plotting package.
    if NEW_STACK:
        import arviz_stats

        return arviz_stats
    import arviz

    return arviz


def make_idata(groups: Mapping[str, xr.Dataset]) -> Any:
    """Wrap datasets in the container that the installed ArviZ expects."""
    if NEW_STACK:
        return xr.DataTree.from_dict(dict(groups))
    return _arviz_stats().InferenceData(**groups)


def idata_groups(idata: Any) -> dict[str, xr.Dataset]:
    """Unwrap ArviZ's container."""
    if NEW_STACK:
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def add_groups(idata: Any, groups: Mapping[str, xr.Dataset]) -> None:
    """Add groups to ArviZ's container, in place of any with the same names."""
    if NEW_STACK:
        idata.update({name: xr.DataTree(group) for name, group in groups.items()})
    else:
        idata.extend(make_idata(groups), join="right")


def pareto_smooth(log_weights: np.ndarray, reff: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Return normalised Pareto-smoothed log weights and the Pareto k, along the last axis.

    Where no Pareto tail can be fitted, the weights stay as they are and k is infinite.
    """
    rows = log_weights.reshape(-1, log_weights.shape[-1])
    smooth, k = log_softmax(rows, axis=1), np.where(np.ptp(rows, axis=1) == 0, 0.0, np.inf)
    for i in np.flatnonzero(k):
        try:
            with np.errstate(all="ignore"):  # the outcome is judged below
                if NEW_STACK:
                    # ArviZ 1 takes log-likelihoods, which are negated log weights.
                    row, own = _arviz_stats().base.array_stats.psislw(-rows[i], r_eff=reff)
                else:
                    row, own = _arviz_stats().psislw(rows[i].copy(), reff)
        except ValueError as error:
            if "tail values are the same" not in str(error):
                raise
            continue
        if np.isfinite(own) and not np.isnan(row).any():
            smooth[i], k[i] = row, own
    return smooth.reshape(log_weights.shape), k.reshape(log_weights.shape[:-1])


def chain_diagnostics(posterior: xr.Dataset) -> tuple[float, float]:
    """Return the largest R-hat and the smallest bulk effective sample size."""
    # A chain that never moves has neither: the answer is then NaN, which callers count as failure.
    with np.errstate(invalid="ignore", divide="ignore"):
        rhat, ess = _arviz_stats().rhat(posterior), _arviz_stats().ess(posterior)
    return (
        float(np.max([values.max() for values in rhat.values()])),
        float(np.min([values.min() for values in ess.values()])),
    )
