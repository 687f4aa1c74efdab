"""The named arrays in a MATLAB or NumPy file."""

from pathlib import Path

import numpy as np

from bayespop._files import PathLike
from bayespop.errors import InputError


def read_variables(path: PathLike) -> dict[str, np.ndarray]:
    """Read a file's arrays by name, with the axes in the order in which they were saved."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    path = Path(path)
    try:
        if path.suffix.lower() == ".npy":
            return {path.stem: np.load(path, allow_pickle=False)}
        return {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
    except (ValueError, OSError, EOFError, NotImplementedError, MatReadError) as error:
        raise InputError(f"{path.name} cannot be read: {error}") from None
