"""Reading trial counts and their stimulus labels."""

from pathlib import Path

import numpy as np

from bayespop._files import PathLike
from bayespop.data.provenance import Provenance
from bayespop.data.responses import Responses
from bayespop.errors import InputError
from bayespop.io.variables import read_variables

_COUNT_NAMES = ("trial_y_full", "trial_y", "counts", "count", "spike_counts", "responses", "y")
_STIMULUS_NAMES = ("trial_x_full", "trial_x", "stimulus", "stimuli", "stim", "labels", "x")


def read_responses(
    path: PathLike, counts: str | None = None, stimulus: str | None = None
) -> Responses:
    """Read spike counts (trials × units) and a stimulus label for each trial."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"There is no file {path}.")
    variables = read_variables(path)
    array = variables[_choose(variables, counts, _COUNT_NAMES, "--counts", path)]
    labels = variables[_choose(variables, stimulus, _STIMULUS_NAMES, "--stimulus", path)]
    return Responses(array, labels, provenance=Provenance(path.name))


def _choose(
    variables: dict[str, np.ndarray], name: str | None, usual: tuple[str, ...], flag: str, path: Path
) -> str:
    found = [key for key in variables if (key == name if name else key.lower() in usual)]
    if len(found) != 1:
        raise InputError(f"{path.name} holds {', '.join(variables)}. Choose with {flag}.")
    return found[0]
