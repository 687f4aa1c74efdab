"""Options that several commands share."""

import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from bayespop.errors import InputError

SECONDS = {"s": "1", "ms": "1e-3", "us": "1e-6", "µs": "1e-6", "ns": "1e-9"}


def parse_number(text: str, flag: str, units: dict[str, str], example: str) -> float:
    """A number, times what its unit stands for. `example` says what the flag takes."""
    match = re.fullmatch(
        r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*([a-zµ]*)\s*", text.lower()
    )
    if not match or match[2] not in units:
        raise InputError(f"{flag} takes {example}; got {text!r}.")
    return float(Decimal(match[1]) * Decimal(units[match[2]]))


def parse_duration(text: str, flag: str) -> float:
    """Seconds from text such as "20ms". A bare number is refused: it could be either unit."""
    example = "a positive time with its unit, as 20ms or 0.02s"
    if (seconds := parse_number(text, flag, SECONDS, example)) <= 0:
        raise InputError(f"{flag} takes {example}; got {text!r}.")
    return seconds


Out = Annotated[
    Path, Parameter(help="Folder for the report, its figures, results.json and the fits.")
]
Bin = Annotated[str | None, Parameter(help="Bin width with its unit, such as 20ms.")]
Predict = Annotated[
    Literal["counts", "patterns"],
    Parameter(
        help="What the models predict: how many units fire in a bin, with all units alike; or "
        "which units fire, each with its own rate."
    ),
]
States = Annotated[
    int | None,
    Parameter(
        help="With --predict patterns, the number of hidden states, from 2 to 64. By default, "
        "chosen by held-out score."
    ),
]
Weight = Annotated[
    float | None,
    Parameter(
        help="How much each bin counts, from 0 to 1. Neighbouring bins are alike, so each is worth "
        "less than an independent one (1). By default this is estimated."
    ),
]


@Parameter(name="*", group="Fitting")
@dataclass(frozen=True, kw_only=True)
class Fitting:
    """Options of every command that fits.

    Parameters
    ----------
    models
        The models to compare, separated by commas. By default, all.
    seed
        The same seed gives the same numbers.
    sampler
        "auto" uses the model's fast sampler, and turns to NUTS if that fails.
    verbose
        Also print every score, the diagnostics, and the remarks on models that lost. For batch,
        each recording's warnings.
    """

    models: str | None = None
    seed: int = 0
    sampler: Literal["auto", "importance", "nuts"] = "auto"
    verbose: bool = False

    def keywords(self) -> dict[str, Any]:
        """As keywords of `bayespop.compare`."""
        names = None if self.models is None else [n.strip() for n in self.models.split(",")]
        return {"models": names, "random_seed": self.seed, "sampler": self.sampler}


DEFAULT_FITTING = Fitting()
