"""What travels with data besides its numbers."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Provenance:
    """Where data came from, what was done to it (`notes`), and what may distort a fit.

    Every class of data takes one as `provenance`, and reports and plots repeat it.

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.Raster.from_counts([0, 2], n_units=3, provenance=bp.Provenance(simulated=True))
    <Raster: 3 units, 2 bins, simulated>
    """

    source: str | None = None
    simulated: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(self.notes))
        object.__setattr__(self, "warnings", tuple(self.warnings))

    def with_notes(self, *notes: str) -> "Provenance":
        return replace(self, notes=(*self.notes, *notes))

    def with_warnings(self, *warnings: str) -> "Provenance":
        return replace(self, warnings=tuple(dict.fromkeys((*self.warnings, *warnings))))

    def without_warnings(self, *warnings: str) -> "Provenance":
        return replace(self, warnings=tuple(w for w in self.warnings if w not in warnings))
