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
    # Phrases that say why the draws cannot be trusted.
    problems: list[str] = field(default_factory=list)
    # Further groups to keep with the fit, such as "sample_stats" and "log_likelihood".
    groups: dict[str, xr.Dataset] = field(default_factory=dict)
    # Sentences on where sound draws are a poor approximation. They become warnings.
    cautions: list[str] = field(default_factory=list)
