"""The files and options of a batch, checked once and put in a form that any worker can use."""

import inspect
import os
from collections.abc import Iterable, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from bayespop._files import PathLike
from bayespop._invocation import option
from bayespop.archive.table import printable
from bayespop.data.raster import Raster
from bayespop.data.validation import RandomSeed, as_width
from bayespop.errors import InputError
from bayespop.io import read


def checked_paths(files: Iterable[PathLike] | PathLike) -> dict[Path, str]:
    """Each distinct file's absolute path, which any worker can use, and its name as given."""
    paths: dict[Path, str] = {}
    for file in [files] if isinstance(files, str | os.PathLike) else files:
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"batch takes the paths of files, not a {type(file).__name__}.")
        path = Path(file).expanduser().absolute()
        # A link keeps its own name: in a git-annex data set its target is named by a hash.
        whole = path.resolve() if path.name == ".." else path.parent.resolve() / path.name
        paths.setdefault(whole, printable(os.fspath(file)))
    if not paths:
        raise InputError("Name at least one file.")
    return paths


def checked_widths(bin_widths: Iterable[float] | float | None) -> list[float | None]:
    if bin_widths is None:
        return [None]
    given: Any = [bin_widths] if isinstance(bin_widths, Real | str) else list(bin_widths)  # type: ignore[arg-type]
    name = option("bin_widths", flag="--bin")
    if not given:
        raise InputError(f"Give at least one bin width ({name}).")
    return [as_width(width, name) for width in given]


def checked_reading(reading: dict[str, Any]) -> dict[str, Any]:
    allowed = list(inspect.signature(read).parameters)[1:]
    if unknown := [name for name in reading if name not in allowed]:
        raise InputError(
            f"{unknown[0]!r} is not an option of batch. Reading options are: {', '.join(allowed)}."
        )
    if isinstance(epochs := reading.get("epochs"), str | os.PathLike):
        return reading | {"epochs": _anchored(os.fspath(epochs))}
    return reading


def _anchored(epochs: str) -> str:
    """FILE[,FILE…][:CONDITION] with absolute paths, since workers have another working folder."""
    if os.path.isfile(epochs):  # noqa: PTH113 (a list of times can be too long for a Path)
        return str(Path(epochs).absolute())
    files, colon, condition = epochs.partition(":")
    if colon or "," in files:
        return ",".join(_anchored(part.strip()) for part in files.split(",")) + colon + condition
    return epochs


def checked_fitting(
    models: Sequence[str] | None,
    predict: str,
    sampler: str,
    draws: int,
    seed: RandomSeed,
    weight: float | str,
    n_states: int | None,
) -> dict[str, Any]:
    """The keywords of `compare` as plain values, refused here once instead of for every file."""
    from bayespop.analyses.counts.observations import FEWEST_BINS
    from bayespop.inference.api import check_sampling, chosen_families
    from bayespop.inference.kinds import prepare

    stand_in = Raster([[0, 0], [0, 1]] * FEWEST_BINS)
    options: dict[str, Any] = {} if weight == "auto" else {"weight": weight}
    options |= {} if n_states is None else {"n_states": n_states}
    observations = prepare(stand_in, predict, options)
    families = chosen_families(observations, models, "models")
    if own := [name for name, family in families.items() if family.priors]:
        raise InputError(
            f"batch takes the built-in families only, since it cannot send {own[0]!r} to other "
            "processes. Call bp.compare on each recording."
        )
    seed = check_sampling(sampler, draws, seed)
    fitting = {"models": list(families), "sampler": sampler, "draws": int(draws)}
    if predict == "patterns":
        # Which of its families can be fitted depends on each recording's size.
        fitting |= {"predict": predict} | ({"models": None} if models is None else {})
    return fitting | {"random_seed": seed} | observations.options
