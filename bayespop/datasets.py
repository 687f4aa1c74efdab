"""Six public recordings, fetched once and read into the right object.

Examples
--------
>>> import bayespop as bp
>>> bp.datasets.available().loc["retina", "kind"]
'Raster'
"""

import hashlib
import os
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from bayespop.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["available", "fetch", "load"]

_HOST = "https://raw.githubusercontent.com"
_READERS = {
    "Raster": ("recording.read", "read"),
    "Spikes": ("recording.read", "read"),
    "Responses": ("responses", "read_responses"),
    "Weights": ("weights", "read_weights"),
}


@dataclass(frozen=True)
class _Dataset:
    kind: str
    description: str
    file: str
    folder: str  # on the host: repository, commit and path
    sha256: str
    credit: str
    licence: str
    options: dict[str, Any] = field(default_factory=dict)


_DECODING = "ihstevenson/latent_bayesian_decoding/43bd467ddd9cf1e9a24eefeda5edbc0d12e4e71b/data"
_TRIALS = {"counts": "trial_y_full", "stimulus": "trial_x_full"}
_DATASETS = {
    "retina": _Dataset(
        "Raster",
        "160 retinal ganglion cells; 297 repeats of a movie, in 20 ms bins",
        "bint_fishmovie32_100.mat",
        "Harshahi/GangCellsVis/9cacb7292aae02f396e4440c83f0970398e4bb3b",
        "50fa85a05950b76033809c8468f70c91fcd0c76d04587a685c1b76085f7f4dae",
        "Marre, Tkačik, Amodei, Schneidman, Bialek and Berry 2017, doi:10.15479/AT:ISTA:61",
        "CC0, by a third party's account",
        {"axes": "trial,unit,time", "dt": 0.02},
    ),
    "human-mtl": _Dataset(
        "Spikes",
        "35 units of the human medial temporal lobe in three memory tasks",
        "sub-4_ses-4_ecephys+image.nwb",
        "pynapple-org/pynapple/d855ec089e5c540eff9ec18ea1d39e10a6a28d5e/docs/examples/nwb-files",
        "1f6d811347d83d9693ce824bded9d73f5c88d8542e78069211da52381153f046",
        "Zheng et al. 2022, DANDI:000207",
        "CC-BY-4.0",
    ),
    "linear-track": _Dataset(
        "Spikes",
        "31 units on a linear track; hippocampus, as inferred from the task",
        "hippocampus/spikes.mat",
        "nelpy/example-data/099548c0608ffaa92933c66346c0d96f05a18622/linear-track",
        "615b05a9228a5eaea7f99d5fc5b11848a4d94fc154104612410c887875b65bc7",
        "The example data of nelpy",
        "MIT",
        {"axes": "unit,unit", "time_unit": "s"},
    ),
    "v1-gratings": _Dataset(
        "Responses",
        "112 units of monkey V1; 12 directions of a grating, 200 trials each",
        "data_monkey3_gratings_counts.mat",
        _DECODING,
        "82d83709af57a54ba99eea23dc75ba4bbc38d664174f2dc353e957bf22cd16d1",
        "Wei, Tajik Mansouri, Wang and Stevenson; apparently from CRCNS pvc-11",
        "None stated",
        _TRIALS,
    ),
    "natural-scenes": _Dataset(
        "Responses",
        "437 units; 4,873 trials of 118 natural scenes and the label -1, taken to be the blank",
        "abi_742951821_natscenes.mat",
        _DECODING,
        "ed07655d772f6515fa6abd8ce9add1890d56df5a08a4dadfee0a1a2115d66987",
        "Wei, Tajik Mansouri, Wang and Stevenson; apparently from the Allen Institute",
        "None stated",
        _TRIALS,
    ),
    "spines": _Dataset(
        "Weights",
        "1,961 spine volumes in µm³, from electron microscopy of cortex",
        "soma_subgraph_synapses_spines_v185.csv",
        "AllenInstitute/OFS-EM-Connectomics/413f2dd03adc7200aefd72fa3deb0a15aa6d1e38/data",
        "ac22845bf2078fad27f895b0d4ab1f8b1bf980a2f00056be3f1eec6183770ae4",
        "Dorkenwald et al. 2019, MICrONS, doi:10.5281/zenodo.3710459",
        "CC-BY-4.0, by a third party's account",
        {"weight": "spine_vol_um3"},
    ),
}


def _find(name: str) -> _Dataset:
    if name not in _DATASETS:
        raise InputError(f"There is no data set {name!r}. Choose from: {', '.join(_DATASETS)}.")
    return _DATASETS[name]


def _address(dataset: _Dataset) -> str:
    return f"{_HOST}/{dataset.folder}/{quote(Path(dataset.file).name)}"


def available() -> "pd.DataFrame":
    """The data sets by name, with their kind, description, credit, licence, file and address.

    Examples
    --------
    >>> list(available().index)
    ['retina', 'human-mtl', 'linear-track', 'v1-gratings', 'natural-scenes', 'spines']
    """
    import pandas as pd

    columns = ("kind", "description", "credit", "licence", "file")
    rows = [
        {"name": name, **{column: getattr(row, column) for column in columns}, "url": _address(row)}
        for name, row in _DATASETS.items()
    ]
    return pd.DataFrame(rows).set_index("name")


def fetch(name: str) -> Path:
    """The path of a data set's file, checked against its SHA-256 hash.

    It is looked for in the folder `BAYESPOP_DATA`, then in the cache (`BAYESPOP_CACHE`, or the
    system's cache folder), and only then downloaded into the cache.

    Examples
    --------
    >>> fetch("retina").name  # doctest: +SKIP
    'bint_fishmovie32_100.mat'
    """
    dataset = _find(name)
    own = os.environ.get("BAYESPOP_DATA")
    if own and (path := Path(own).expanduser() / dataset.file).is_file():
        with path.open("rb") as file:
            found = hashlib.file_digest(file, "sha256").hexdigest()
        if found != dataset.sha256:
            raise InputError(
                f"{path} is not the published file: its SHA-256 hash differs. Replace it with "
                f"{_address(dataset)}."
            )
        return path

    import pooch

    cache = Path(os.environ.get("BAYESPOP_CACHE") or pooch.os_cache("bayespop")).expanduser()
    path = cache / dataset.file
    try:
        pooch.retrieve(_address(dataset), f"sha256:{dataset.sha256}", path.name, path.parent)
    except (OSError, ValueError) as error:
        # pooch raises ValueError for a wrong hash, and keeps nothing.
        is_wrong = not isinstance(error, OSError)
        reason = "what arrived has the wrong hash" if is_wrong else type(error).__name__
        raise InputError(
            f"The data set {name} could not be downloaded ({reason}). Get {_address(dataset)} in "
            f"another way and save it as {path}, or as {dataset.file} in a folder that the "
            "environment variable BAYESPOP_DATA names."
        ) from None
    return path


def load(name: str, **options: Any) -> Any:
    """A data set as a Raster, Spikes, Responses or Weights, with its credit in the notes.

    `options` go to its reader, as `start=0, stop=600` for `bayespop.read`.

    Examples
    --------
    >>> load("retina")  # doctest: +SKIP
    <Raster: 160 units, 283,041 bins of 20 ms>
    """
    dataset = _find(name)
    module, function = _READERS[dataset.kind]
    reader = getattr(import_module(f"bayespop.io.{module}"), function)
    data = reader(fetch(name), **(dataset.options | options))
    credit = f"Data set {name}: {dataset.credit}. Licence: {dataset.licence}."
    data.provenance = replace(data.provenance, notes=(credit, *data.provenance.notes))
    return data
