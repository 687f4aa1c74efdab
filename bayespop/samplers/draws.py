"""What a sampler returns."""

from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from bayespop.errors import SamplingError as SamplingError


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
    # After importance sampling, the log of the density's integral, up to a constant that depends
    # on the number of dimensions alone.
    log_evidence: float = float("nan")

    def warnings(self, subject: str) -> list[str]:
        """All that a user must be told about how these draws came about."""
        found = [f"Do not trust {subject}: {problem}." for problem in self.problems]
        if reason := self.diagnostics.get("fallback"):
            found.insert(0, f"Fell back to NUTS because {reason}.")
        return found + self.cautions
