"""Results that are saved as a folder: results.json, a report, and the files that go with them."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from bayespop._files import PathLike, atomic_file, atomic_folder
from bayespop._version import __version__
from bayespop.errors import InputError
from bayespop.inference.storage import FORMAT, check_format, plain, strict_json
from bayespop.inference.summary import LEVEL
from bayespop.samplers.overhead import less_overhead

RESULTS_FILE = "results.json"


class Page(NamedTuple):
    """A report, and the figures in it as SVG files by name."""

    html: str
    figures: dict[str, bytes]


class Reportable(ABC):
    """A result with a report."""

    @abstractmethod
    def _page(self) -> Page:
        """The report."""

    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report."""
        page = self._page()
        with atomic_file(path) as draft:
            draft.write_text(page.html, encoding="utf-8")


class Results(Reportable):
    """A result that `save` writes and `bayespop.load` reopens."""

    command: str | None  # the command line that made it

    @abstractmethod
    def _entries(self) -> dict[str, Any]:
        """Those of results.json that are its own, `kind`, `seed` and `options` among them."""

    @abstractmethod
    def _write_files(self, folder: Path) -> None:
        """Write the files beside results.json and the report."""

    def to_dict(self) -> dict[str, Any]:
        """The contents of results.json."""
        shared = {"format": FORMAT, "version": __version__, "command": self.command}
        return plain(shared | {"interval": LEVEL} | self._entries())

    def save(self, folder: PathLike) -> None:
        """Write results.json, report.html, its figures (.svg) and the draws (.nc), or nothing."""
        with atomic_folder(folder, marker=RESULTS_FILE) as draft, less_overhead():
            self._write_files(draft)
            page = self._page()
            Path(draft, "report.html").write_text(page.html, encoding="utf-8")
            for name, svg in page.figures.items():
                Path(draft, name).write_bytes(svg)
            Path(draft, RESULTS_FILE).write_text(strict_json(self.to_dict(), indent=1) + "\n")


@contextmanager
def opening(path: PathLike) -> Iterator[Path]:
    """Yield the saved file that `path` means, and name it if it turns out to be damaged."""
    path = Path(path)
    if path.is_dir():
        path = path / RESULTS_FILE
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    try:
        yield path
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError, UnicodeError) as error:
        raise InputError(f"{path.name} is damaged, or was not saved by bayespop.") from error


def read_results(path: Path) -> dict[str, Any]:
    """The contents of a results.json of a format that this release knows."""
    results = json.loads(path.read_text(encoding="utf-8"))
    check_format(results.get("format"), path.name)
    return results
