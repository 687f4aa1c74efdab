import numpy as np
import pytest
import xarray as xr

from bayespop.inference.netcdf import add_groups

_RNG = np.random.default_rng(0)
GROUPS = {
    "numbers": xr.Dataset(
        {
            "b": (("chain", "draw"), _RNG.normal(size=(2, 3))),
            "a": (("draw", "chain", "order"), np.full((3, 2, 2), np.nan, np.float32)),
            "single": 4,
        },
        {"chain": [0, 1], "draw": [5, 6, 7], "order": [1.5, 2.5]},
    ),
    "same_names": xr.Dataset({"b": ("draw", np.arange(4, dtype=np.uint8))}, {"draw": range(4)}),
    "text": xr.Dataset({"b": ("group", [1.0, 2.0])}, {"group": ["rest", "rün"]}),
    "truth": xr.Dataset({"diverging": ("draw", [True, False])}, {"draw": [0, 1]}),
    "unlabelled": xr.Dataset({"b": (("row", "column"), np.eye(2))}),
}
ATTRIBUTES = {"number": 1, "words": "μ ± 1"}


# The second reader is the format's own C library.
@pytest.mark.parametrize("engine", ["h5netcdf", pytest.param("netcdf4", marks=pytest.mark.slow)])
def test_groups_read_back_as_they_were(engine, tmp_path):
    path, first = tmp_path / "file.nc", xr.Dataset({"counts": ("bin", [3, 1, 2])})
    first.to_netcdf(path, group="first", engine="h5netcdf")
    add_groups(path, ATTRIBUTES, GROUPS)
    with xr.open_datatree(path, engine=engine) as tree:
        assert tree.attrs == ATTRIBUTES
        for name, group in (GROUPS | {"first": first}).items():
            found = tree[name].to_dataset()
            xr.testing.assert_identical(found, group)
            assert list(found.dtypes.items()) == list(group.dtypes.items())
