"""Eq. 9 and its slopes in one Numba loop, for compiled models.

It takes the rules of `sdg` and `sdg_grid`, whichever needs fewer nodes, but finds their window by
Newton's method, which a graph cannot stop early. Import it only when a model is being compiled.
"""

import inspect
import math
from functools import cache
from hashlib import sha256
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from numba import types
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from bayespop.formulas import sdg
from bayespop.formulas.kernels import FLOATS, helper, inlined_helper, kernel
from bayespop.formulas.quadrature import gauss_legendre
from bayespop.formulas.special import LOG_SQRT_2PI, Tensor, normal_log_tails, uncompiled

_LOWEST, _PIECE, _DEGREE = -128.0, 0.125, 7
_NODES, _WEIGHTS = gauss_legendre(sdg.NODES_PER_PANEL, np.array([0.0, 1.0]))
_MOST_STEPS = 100  # of the trapezoid rule, beyond which the panels are cheaper
_MOST_ITERATIONS = 200
_REMEMBERED = 1021


def _log_cdf_pieces() -> np.ndarray:
    """Polynomials that equal log Φ to rounding, at a tenth of its cost, end to end."""
    x, at = pt.dvector(), np.polynomial.chebyshev.chebpts1(_DEGREE + 1) / 2
    points = np.arange(_LOWEST, sdg.SATURATION + _PIECE, _PIECE) + _PIECE * (at[:, None] + 0.5)
    values = uncompiled([x], normal_log_tails(x)[0])(points.ravel()).reshape(points.shape)
    return np.linalg.solve(np.vander(at), values).T.ravel()


_PIECES = _log_cdf_pieces()
_edges, _trapezoid_step = helper(sdg.edges), helper(sdg.trapezoid_step)


@inlined_helper
def _log_cdf(x: float) -> tuple[float, float]:
    """log Φ(x) and its slope."""
    if x >= sdg.SATURATION:
        return 0.0, 0.0
    if not x > _LOWEST:
        slope = -x - (1 - 2 / (x * x)) / x
        return -0.5 * x * x - LOG_SQRT_2PI - math.log(slope), slope
    piece = np.floor(x / _PIECE)
    first, t = np.uint64((piece - _LOWEST / _PIECE) * (_DEGREE + 1)), x / _PIECE - piece - 0.5
    value, slope = _PIECES[first], 0.0
    for power in range(1, _DEGREE + 1):
        value, slope = value * t + _PIECES[first + np.uint64(power)], slope * t + value
    return value, slope / _PIECE


@helper
def _climb(s: float, law: tuple[float, ...]) -> tuple[float, float, float]:
    """The log integrand less a constant, its slope, and its curvature, which is at least 1."""
    k, n, location, scale, gamma = law
    v = location + scale * s
    height, slope, curvature = -0.5 * s * s, -s, 1.0
    for power, x, rate in ((k, v, scale), (n - k, -v, -scale), (1.0, gamma * s, gamma)):
        value, rise = _log_cdf(x)
        height, slope = height + power * value, slope + power * rate * rise
        curvature += power * rate * rate * (rise * (rise + x) if x > _LOWEST else 1.0)
    return height, slope, curvature


@helper
def _window(law: tuple[float, ...]) -> tuple[float, float, float, float]:
    """The ends of the stretch of S that matters, the mode, and the height there."""
    mode, below, above = 0.0, -math.inf, math.inf
    for _ in range(_MOST_ITERATIONS):
        peak, slope, curvature = _climb(mode, law)
        if not slope * slope > 1e-8 * curvature:
            break
        below, above = (mode, above) if slope > 0 else (below, mode)
        mode += slope / curvature
        if not below < mode < above:
            mode = (below + above) / 2

    # The function is concave, so each tangent reaches the floor beyond the point where it does.
    low = high = mode
    widest = math.sqrt(2 * sdg.NEGLIGIBLE_NATS)
    for side in (-1.0, 1.0):
        reach = widest / math.sqrt(curvature)
        for _ in range(_MOST_ITERATIONS):
            height, slope, _ = _climb(mode + side * reach, law)
            excess = height - peak + sdg.NEGLIGIBLE_NATS
            reach = min(reach + excess / abs(slope), widest)
            if not abs(excess) > 3:
                break
        low, high = high, mode + side * reach
    return low, high, mode, peak


@helper
def _integral(law: tuple[float, ...], breaks: np.ndarray) -> tuple[float, float, float, float]:
    k, n, location, scale, gamma = law
    low, high, mode, peak = _window(law)
    steps = np.ceil((high - low) / _trapezoid_step(n, scale, gamma))
    evenly = steps <= _MOST_STEPS
    breaks[0], breaks[1], count = low, high, 2
    if not evenly:
        for cut in (mode, *_edges(np, k, n, location, scale, gamma)):
            if low < cut < high:
                place = count
                while breaks[place - 1] > cut:
                    breaks[place], place = breaks[place - 1], place - 1
                breaks[place], count = cut, count + 1

    total = by_location = by_scale = by_gamma = 0.0
    for panel in range(count - 1):
        start, width = breaks[panel], breaks[panel + 1] - breaks[panel]
        for i in range(int(steps) if evenly else len(_NODES)):
            node, weight = ((i + 0.5) / steps, 1 / steps) if evenly else (_NODES[i], _WEIGHTS[i])
            s = start + width * node
            v = location + scale * s
            (active, up), (silent, down) = _log_cdf(v), _log_cdf(-v)
            skew, skew_slope = _log_cdf(gamma * s)
            height = k * active + (n - k) * silent + skew - 0.5 * s * s
            mass = width * weight * math.exp(height - peak)
            pull = mass * (k * up - (n - k) * down)
            total, by_gamma = total + mass, by_gamma + mass * s * skew_slope
            by_location, by_scale = by_location + pull, by_scale + pull * s
    log_total = peak + math.log(2 * total) - LOG_SQRT_2PI
    return log_total, by_location / total, by_scale / total, by_gamma / total


@kernel(types.void(types.int64, *[FLOATS] * 7))
def _integrals(
    size: int, k: Any, n: Any, location: Any, scale: Any, gamma: Any, out: Any, scratch: Any
) -> None:
    """Observations with the same count and parameters mostly find their answer remembered."""
    for i in range(size):
        law = k[i], n[i], location[i], scale[i], gamma[i]
        key = abs(law[2] + math.pi * law[3] + math.e * law[4]) * 1e9 + law[0]
        slot = int(key) % _REMEMBERED if 0 <= key < 1e18 else 0
        j = int(scratch[slot])
        if j < i and law == (k[j], n[j], location[j], scale[j], gamma[j]):
            answer = out[j], out[size + j], out[2 * size + j], out[3 * size + j]
        else:
            answer, scratch[slot] = _integral(law, numba.carray(scratch, _REMEMBERED + 9)[-9:]), i
        out[i], out[size + i], out[2 * size + i], out[3 * size + i] = answer


def _evaluate(k: Any, n: Any, location: Any, scale: Any, gamma: Any) -> tuple[Any, ...]:
    out, scratch = np.empty((4, *k.shape)), np.zeros(_REMEMBERED + 9)
    _integrals(
        k.size,
        np.ascontiguousarray(k).ctypes,
        np.ascontiguousarray(n).ctypes,
        np.ascontiguousarray(location).ctypes,
        np.ascontiguousarray(scale).ctypes,
        np.ascontiguousarray(gamma).ctypes,
        out.ctypes,
        scratch.ctypes,
    )
    return out[0], out[1], out[2], out[3]


@cache
def _from_python() -> Any:
    return numba.njit(cache=True)(_evaluate)


class SDGIntegral(Op):
    """From k, n, location, scale and γ: the log integral, and its slopes in the last three."""

    __props__ = ()

    def make_node(self, *inputs: Tensor) -> Apply:
        inputs = tuple(pt.broadcast_arrays(*inputs))
        return Apply(self, inputs, [inputs[0].type() for _ in range(4)])

    def perform(self, node: Apply, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        for output, result in zip(outputs, _from_python()(*inputs), strict=True):
            output[0] = result


@register_funcify_and_cache_key(SDGIntegral)
def _in_numba(op: SDGIntegral, **_: Any) -> tuple[Any, str]:
    source = f"{inspect.getsource(_evaluate)} {_REMEMBERED}"
    return numba_njit(_evaluate), sha256(source.encode()).hexdigest()
