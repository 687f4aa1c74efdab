"""Reopening saved fits and comparisons."""

import json
from importlib import import_module
from pathlib import Path

import pandas as pd

from bayespop._files import PathLike
from bayespop.data.provenance import Provenance
from bayespop.errors import InputError
from bayespop.inference.comparison import RESULTS_FILE, TABLE_COLUMNS, Comparison
from bayespop.inference.fitted import Fit, FitRecord
from bayespop.inference.kinds import KINDS, analysis_class
from bayespop.inference.storage import DATA_GROUP, check_format, read_fit


def load(path: PathLike) -> Fit | Comparison:
    """Reopen a saved fit, or the comparison in an output folder.

    Parameters
    ----------
    path : str or path
        A .nc file from `Fit.save`; or a folder from `Comparison.save` or `--out`, or the
        results.json in it.

    Returns
    -------
    Fit or Comparison

    Examples
    --------
    >>> import tempfile, bayespop as bp
    >>> raster = bp.Raster.from_counts([0, 1, 3, 0, 1] * 200, n_units=10)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.fit(raster, "binomial").save(f"{folder}/fit.nc")
    ...     bp.load(f"{folder}/fit.nc").family
    'binomial'
    """
    path = Path(path)
    if path.is_dir():
        path = path / RESULTS_FILE
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    try:
        return _load_comparison(path) if path.suffix == ".json" else _load_fit(path)
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError, UnicodeError) as error:
        raise InputError(f"{path.name} is damaged, or was not saved by bayespop.") from error


def _load_fit(path: Path) -> Fit:
    attributes, groups = read_fit(path)
    if attributes["kind"] not in KINDS:
        raise InputError(f"{path.name} holds a kind of data that needs a later bayespop.")
    analysis = analysis_class(attributes["kind"]).restore(
        groups.pop(DATA_GROUP),
        Provenance(**json.loads(attributes["provenance"])),
        json.loads(attributes["options"]),
    )
    if analysis.input_hash != attributes["input_sha256"]:
        raise InputError(f"{path.name} is damaged: its data do not match their hash.")
    return analysis.fit_class(analysis, FitRecord(**json.loads(attributes["fit"])), groups)


def _load_comparison(path: Path) -> Comparison:
    results = json.loads(path.read_text(encoding="utf-8"))
    check_format(results.get("format"), path.name)
    if results.get("kind") == "recordings":  # sparseness from counts alone, which has no fits
        return import_module("bayespop.sparseness").load(path)
    table = pd.DataFrame(results["models"]).set_index("name")[TABLE_COLUMNS].astype(float)
    fits = {}
    for name in table.index:
        file = path.parent / f"{Path(name).name}.nc"
        if not file.is_file():
            raise InputError(f"{path.name} lists the fit {file.name}, which is not beside it.")
        fits[name] = _load_fit(file)
        if fits[name]._analysis.input_hash != results["data"]["sha256"]:
            raise InputError(f"{file.name} was fitted to other data than {path.name} describes.")
    comparison_class = fits[table.index[0]]._analysis.comparison_class or Comparison
    return comparison_class(fits, table, results["failures"], results["command"])
