"""Mutual information for a continuous stimulus, by quadrature."""

import itertools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayespop.data.labelled import Labels
from bayespop.data.validation import as_numbers
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.formulas.units import nats_per_unit
from bayespop.info.population import arguments
from bayespop.info.population.closed_forms import FORMS
from bayespop.info.population.discrete import approximate

METHODS = ("I_e", "I_F", "I_G", "I_gamma")
_TOLERANCE = 1e-4  # nats
_NODES_PER_PANEL = 4
_MOST_NODES = 4096
_STEP = 0.002  # of a panel: finite differences stay inside the support


def continuous_information(
    tuning: Callable[[np.ndarray], ArrayLike],
    support: ArrayLike,
    prior: Callable[[np.ndarray], ArrayLike] | None = None,
    method: str = "I_e",
    *,
    noise: str = "poisson",
    overdispersion: ArrayLike | None = None,
    cov: ArrayLike | None = None,
    beta: float = 0.5,
    base: float | None = None,
) -> Any:
    """Information about a continuous stimulus of up to three dimensions (Huang & Zhang 2019).

    With J the Fisher information and G = J − ∂² ln p(x) / ∂x²,

    - I_F = H(X) + ½ ⟨ln det(J / 2πe)⟩ and I_G = H(X) + ½ ⟨ln det(G / 2πe)⟩;
    - I_γ = H(X) + ½ ⟨ln det(β (1 − β) G / 2π)⟩, a lower bound for large populations;
    - I_e = −⟨ln ⟨exp(−D(x‖x̂) / e)⟩_x̂⟩_x, which alone needs no smooth tuning curves.

    The Gauss–Legendre rule is refined until the result changes by less than 10⁻⁴ nats. If 4,096
    points do not suffice there is a `ReliabilityWarning`.

    Parameters
    ----------
    tuning : callable
        Maps stimuli, (points,) or (points, dimensions), to rates (..., points, neurons).
    support : array_like
        (low, high), or such a row for each dimension. For an angle, one period.
    prior : callable, optional
        The stimulus's density up to a constant, such as ``scipy.stats.norm(0, 2).pdf``. By
        default it is uniform.
    method : {"I_e", "I_F", "I_G", "I_gamma"}
    noise, overdispersion, cov, beta
        As for `mutual_information`.
    base : float, optional
        2 gives bits. By default, nats.

    Returns
    -------
    float, numpy.ndarray or xarray.DataArray

    Examples
    --------
    >>> import numpy as np, bayespop as bp
    >>> preferred = np.linspace(0, 2 * np.pi, 50, endpoint=False)
    >>> def tuning(angle):
    ...     return 5 * np.exp(np.cos(angle[:, None] - preferred))
    >>> round(bp.info.continuous_information(tuning, (0, 2 * np.pi), method="I_F"), 3)
    2.894
    """
    arguments.check_choice(method, METHODS, "method")
    arguments.check_between(beta, 0, 1, "beta")
    unit = nats_per_unit(base)
    parameter = arguments.noise_parameter(noise, overdispersion=overdispersion, cov=cov)
    if not callable(tuning) or not (prior is None or callable(prior)):
        raise InputError(
            "The tuning and the prior are functions of the stimulus. For a table of rates, use "
            "mutual_information."
        )
    problem = _Problem(tuning, support, prior, noise, parameter)
    dimensions = len(problem.box)

    # Start fine enough that two rules cannot agree by both missing a narrow peak.
    panels = {1: 32, 2: 4, 3: 2}[dimensions]
    value, change = problem.integrate(method, panels, beta), np.inf
    while change > _TOLERANCE and (2 * panels * _NODES_PER_PANEL) ** dimensions <= _MOST_NODES:
        panels *= 2
        coarse, value = value, problem.integrate(method, panels, beta)
        change = np.abs(value - coarse).max()
    if change > _TOLERANCE:
        message = f"The quadrature has not converged: its last step changed {method} by "
        warnings.warn(f"{message}{change:.2g} nats.", ReliabilityWarning, stacklevel=2)
    if value.min() < 0:
        message = f"{method} is negative: it holds only for large populations. Use I_e."
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    return problem.labels.on(value / unit)


class _Problem:
    """The user's functions, checked on each call. Points are (points, dimensions)."""

    def __init__(self, tuning: Any, support: Any, prior: Any, noise: str, parameter: Any) -> None:
        ends = as_numbers(support, "support's ends").astype(float)
        self.box, self._scalar = np.atleast_2d(ends), ends.ndim == 1
        if self.box.shape not in ((1, 2), (2, 2), (3, 2)) or (np.diff(self.box) <= 0).any():
            raise InputError("The support is (low, high), or such a row for up to 3 dimensions.")
        self._tuning, self._prior, self._noise, self._parameter = tuning, prior, noise, parameter
        self.labels = Labels()  # of any xarray draws, known once the tuning has been called

    def _codes(self, points: np.ndarray) -> tuple[tuple[int, ...], Any]:
        rates = self._tuning(points[:, 0] if self._scalar else points)
        rates, _, parameter, self.labels = arguments.rates_by_name(
            rates, None, self._noise, self._parameter
        )
        rates = arguments.as_rates(rates, self._noise)
        if rates.shape[-2] != len(points):
            raise InputError(
                f"For {len(points)} stimuli the tuning function must return (stimuli, neurons); "
                f"it returned {rates.shape}."
            )
        return arguments.make_codes(rates, self._noise, parameter)

    def _density(self, points: np.ndarray) -> np.ndarray:
        if self._prior is None:
            return np.ones(len(points))
        values = as_numbers(self._prior(points[:, 0] if self._scalar else points), "densities")
        if values.shape != (len(points),) or values.min() < 0 or not values.any():
            raise InputError(
                "The prior is no density: it must give one value for each stimulus, none "
                "negative and not all zero."
            )
        return values.astype(float)

    def integrate(self, method: str, panels: int, beta: float) -> np.ndarray:
        nodes, node_weights = np.polynomial.legendre.leggauss(_NODES_PER_PANEL)
        widths = np.diff(self.box)[:, 0] / panels
        grid = np.indices((panels * len(nodes),) * len(widths)).reshape(len(widths), -1).T
        panel, node = np.divmod(grid, len(nodes))
        points = self.box[:, 0] + widths * (panel + (nodes[node] + 1) / 2)
        density = self._density(points)
        mass = density * (widths * node_weights[node] / 2).prod(axis=1)
        # Far in a prior's tails its derivatives underflow, and its mass does not count.
        kept = mass > 1e-30 * mass.max()
        points, weights, density = points[kept], mass[kept] / mass.sum(), density[kept] / mass.sum()

        shape, codes = self._codes(points)
        if method == "I_e":
            return np.reshape([approximate(code, weights, FORMS["I_e"]) for code in codes], shape)
        precision = self._fisher(codes, points, _STEP * widths)
        if method != "I_F":
            precision -= self._log_prior_hessian(points, _STEP * widths)
        eigenvalues = np.linalg.eigvalsh(precision)
        if not (eigenvalues > 1e-14 * eigenvalues[..., -1:].clip(0)).all():
            raise InputError(
                f"{method} is not defined here: at some stimuli the Fisher information (with the "
                'curvature of the prior, for I_G and I_gamma) is not positive. Use method="I_e".'
            )
        factor = beta * (1 - beta) if method == "I_gamma" else 1 / np.exp(1.0)
        log_volumes = np.log(eigenvalues * factor / (2 * np.pi)).sum(axis=-1) / 2
        return ((log_volumes - np.log(density)) @ weights).reshape(shape)

    def _fisher(self, codes: Any, points: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """(codes, points, dimensions, dimensions). A neuron with no variance adds nothing."""
        spreads = np.sqrt([code.variance() for code in codes])
        slopes = []
        for step, shift in zip(steps, np.diag(steps), strict=True):
            up, down = ([c.mean for c in self._codes(points + s)[1]] for s in (shift, -shift))
            rise = np.subtract(up, down) / (2 * step)
            slopes.append(np.divide(rise, spreads, out=np.zeros_like(rise), where=spreads > 0))
        return np.einsum("icpn,jcpn->cpij", slopes, slopes)

    def _log_prior_hessian(self, points: np.ndarray, steps: np.ndarray) -> np.ndarray:
        hessian, shifts = np.zeros((len(points), len(steps), len(steps))), np.diag(steps)
        for i, j in np.ndindex(hessian.shape[1:]):
            for a, b in itertools.product((1, -1), repeat=2):
                density = self._density(points + a * shifts[i] + b * shifts[j])
                if not density.all():
                    raise InputError("The prior falls to zero inside the support. Narrow it.")
                hessian[:, i, j] += a * b * np.log(density) / (4 * steps[i] * steps[j])
        return hessian
