"""The reading options, the same in every command."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from bayespop._invocation import option
from bayespop.cli.options import parse_duration, parse_number

if TYPE_CHECKING:
    from bayespop.data.raster import Raster
    from bayespop.data.spikes import Spikes

# Times before a stimulus are negative, and a threshold can be.
_Signed = Annotated[str | None, Parameter(allow_leading_hyphen=True)]
_TIME = {"": "1", "s": "1", "ms": "1e-3", "min": "60"}, "seconds, as 12.5"
_NUMBERS = {
    "sample_rate": ({"": "1", "hz": "1", "khz": "1e3"}, "Hz, as 30000"),
    "start": _TIME,
    "stop": _TIME,
    "threshold": ({"": "1"}, "a number, as 0.5"),
}


def _width(text: str | None, flag: str) -> float | None:
    return None if text is None else parse_duration(text, flag)


@Parameter(name="*", group="Reading")
@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a recording.

    Parameters
    ----------
    variable
        The variable, sheet or table to read; or a list's columns, as time=t,unit=cell.
    axes
        The axes of an array, such as trial,unit,time.
    dt
        A raster's own bin width, such as 20ms.
    time_unit
        The unit of the spike times: s, ms, us, ns, min or samples.
    sample_rate
        In Hz, for spike times that are samples.
    start
        Seconds; within each trial for trial data.
    stop
        Seconds; within each trial for trial data.
    epochs
        A file of start and stop times, an NWB interval table, or seconds as 0-60,90-120.
    units
        Names or patterns of the units to keep, such as 'A1_*'; with ! before it, to leave out.
    quality
        Labels to keep, such as good,mua or all. A Phy folder keeps good by default.
    where
        A condition on the units or rows, such as location=CA1. It can be repeated.
    threshold
        For graded activity, such as deconvolved calcium: a value above it counts as one event.
    """

    variable: str | None = None
    axes: str | None = None
    dt: str | None = None
    time_unit: str | None = None
    sample_rate: str | None = None
    start: _Signed = None
    stop: _Signed = None
    epochs: _Signed = None
    units: str | None = None
    quality: str | None = None
    where: list[str] | None = None
    threshold: _Signed = None

    def keywords(self) -> dict[str, Any]:
        """As keywords of `bayespop.read`."""
        keywords: dict[str, Any] = vars(self) | {"dt": _width(self.dt, "--dt")}
        for name, (units, example) in _NUMBERS.items():
            if keywords[name] is not None:
                keywords[name] = parse_number(keywords[name], option(name), units, example)
        return keywords

    def read(self, file: Path, bin: str | None) -> "Raster | Spikes":
        """Read the file, and bin it if a width is given."""
        from bayespop.io import read

        width = _width(bin, "--bin")
        recording = read(file, **self.keywords())
        return recording if width is None else recording.bin(width)

    def raster(self, file: Path, bin: str | None) -> "Raster":
        """Read a file that must end up binned."""
        from bayespop.io.recording.read import binned

        return binned(self.read(file, bin), None)

    def conditions(self, file: Path, bin: str | None, by: str) -> dict[str, "Raster"]:
        """Read a file as one raster for each condition; see `read_conditions` for `by`."""
        from bayespop.io.recording.conditions import read_conditions

        return read_conditions(file, by, width=_width(bin, "--bin"), **self.keywords())


DEFAULT_READING = Reading()
