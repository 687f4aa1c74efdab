"""The reading options, the same in every command."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cyclopts import Parameter

from bayespop.cli.options import parse_duration
from bayespop.errors import InputError

if TYPE_CHECKING:
    from bayespop.data.raster import Raster
    from bayespop.data.spikes import Spikes


@Parameter(name="*", group="Reading")
@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a recording.

    Parameters
    ----------
    variable
        Which variable of the file holds the recording.
    axes
        The axes of an array, such as trial,unit,time.
    dt
        A raster's own bin width, such as 20ms.
    """

    variable: str | None = None
    axes: str | None = None
    dt: str | None = None

    def keywords(self) -> dict[str, Any]:
        """As keywords of `bayespop.read`."""
        dt = None if self.dt is None else parse_duration(self.dt, "--dt")
        return vars(self) | {"dt": dt}

    def read(self, file: Path, bin: str | None) -> "Raster | Spikes":
        """Read the file, and bin it if a width is given."""
        from bayespop.data.spikes import Spikes
        from bayespop.io import read

        width = None if bin is None else parse_duration(bin, "--bin")
        recording = read(file, **self.keywords())
        if width is None:
            return recording
        if not isinstance(recording, Spikes):
            raise InputError(f"{file.name} is already binned: state its width by --dt, not --bin.")
        return recording.bin(width)

    def raster(self, file: Path, bin: str | None) -> "Raster":
        """Read a file that must end up binned."""
        from bayespop.data.spikes import Spikes

        recording = self.read(file, bin)
        if isinstance(recording, Spikes):
            raise InputError(f"{file.name} holds spike times. Give a bin width, as --bin 20ms.")
        return recording


DEFAULT_READING = Reading()
