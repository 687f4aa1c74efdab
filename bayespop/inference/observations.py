"""One data set, validated and prepared once for all the families that can describe it."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import xarray as xr

from bayespop.data.provenance import Provenance
from bayespop.inference.family import Family
from bayespop.inference.ranking import Basis
from bayespop.inference.storage import data_file


class Observations(ABC):
    """The first part of an analysis: what the data are, and how they are saved.

    A subclass's constructor takes the data and keyword-only options, and passes the options on
    as plain JSON values.
    """

    kind: ClassVar[str]  # its key in `kinds.KINDS` and in saved results
    # A family that is another in other coordinates, and that other.
    same_law: ClassVar[Mapping[str, str]] = {}
    takes_own_families: ClassVar[bool] = False  # whether a user's `Family` can be fitted

    def __init__(self, data: Any, provenance: Provenance, **options: Any) -> None:
        self.data, self.provenance, self.options = data, provenance, options

    @property
    @abstractmethod
    def families(self) -> Mapping[str, Family]:
        """By each name that a user may ask for."""

    def default_families(self) -> list[str]:
        """The families that `compare` fits when none are named."""
        return list(self.families)

    def variants(self, name: str, family: Family) -> list[str]:
        """The names of the models that `compare` fits when this one is asked for."""
        return [name]

    @property
    @abstractmethod
    def basis(self) -> Basis:
        """What the families are scored on."""

    def without(self, part: int) -> Self | None:
        """A copy to refit, whose likelihood leaves out one of the parts that are scored."""
        return None

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The entries under "data" in results.json."""

    @abstractmethod
    def headline(self) -> list[str]:
        """Sentences that say what the data are and how they are treated."""

    def cautions(self) -> list[str]:
        """Sentences on what in the data may distort every family's fit."""
        return list(self.provenance.warnings)

    @abstractmethod
    def stored(self) -> tuple[xr.Dataset, xr.Dataset]:
        """The data, which is hashed and saved; and whatever else `restore` needs."""

    @classmethod
    @abstractmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        """Rebuild from both parts of `stored`, merged."""

    @cached_property
    def data_file(self) -> bytes:
        """The part of a saved fit that all families share."""
        data, extras = self.stored()
        return data_file(data.merge(extras))

    @cached_property
    def input_hash(self) -> str:
        """SHA-256 of the data as it was fitted, whatever file it came from."""
        digest = hashlib.sha256()
        for name, variable in sorted(self.stored()[0].variables.items(), key=lambda v: str(v[0])):
            values = variable.to_numpy()
            digest.update(f"{name}{values.shape}".encode())
            if values.dtype.kind in "biuf":
                digest.update(values.astype("<f8").tobytes())
            else:
                digest.update("\0".join(map(str, values.ravel())).encode())
        return digest.hexdigest()
