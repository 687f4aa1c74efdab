"""What a sampler returns."""

from dataclasses import dataclass, field
from typing import Any

import xarray as xr


class SamplingError(RuntimeError):
    """A sampler produced no usable draws."""


@dataclass
class Draws:
    """Posterior draws. `diagnostics` holds plain values, among them `sampler` and `ess`."""

    posterior: xr.Dataset
    diagnostics: dict[str, Any]
    problems: list[str] = field(default_factory=list)
    sample_stats: xr.Dataset | None = None
    # Further groups to keep with the fit; they may supply "log_likelihood".
    groups: dict[str, xr.Dataset] = field(default_factory=dict)
