"""Every public name and signature is listed in public_surface.txt, and stays supported.

After adding to the surface, run `python -m tests.test_public_surface` to write the list again.
No line may be removed or changed in a way that breaks a caller.
"""

import importlib
import inspect
from functools import cached_property
from pathlib import Path

import bayespop as bp
from bayespop.cli import COMMANDS

LISTING = Path(__file__).with_name("public_surface.txt")
# Classes that users meet as results, without a public name to make them by.
RESULTS = [
    "inference.check.Check",
    "inference.groups.comparison.GroupsComparison",
    "inference.groups.fitted.GroupsFit",
    "inference.raster.checks.RasterCheck",
    "inference.raster.fitted.RasterFit",
    "inference.responses.fitted.ResponsesFit",
    "inference.responses.information.Information",
    "inference.sweeps.Sweep",
    "inference.weights.fitted.WeightsFit",
]


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name[0] != "_"]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def class_lines(path, cls, constructed=True):
    if hasattr(cls, "rv_type"):
        yield f"{path}.dist{signature(cls.dist)}"
        return
    made_by_users = constructed and not issubclass(cls, Exception | bp.Fit | bp.Comparison)
    yield f"{path}{signature(cls) if made_by_users else ''}"
    for name, member in sorted(vars(cls).items()):
        if name.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            yield f"{path}.{name}"
        elif callable(getattr(cls, name)):
            yield f"{path}.{name}{signature(getattr(cls, name))}"


def module_lines(path, module):
    for name in sorted(module.__all__):
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from module_lines(f"{path}.{name}", value)
        elif inspect.isclass(value):
            yield from class_lines(f"{path}.{name}", value)
        else:
            yield f"{path}.{name}{signature(value)}"


def flags(function):
    for name, parameter in inspect.signature(function).parameters.items():
        if hasattr(parameter.default, "__dataclass_fields__"):
            yield from flags(type(parameter.default))
        elif parameter.kind is parameter.KEYWORD_ONLY:
            yield "--" + name.replace("_", "-")


def surface():
    yield from module_lines("bp", bp)
    for path in RESULTS:
        module, name = f"bayespop.{path}".rsplit(".", 1)
        yield from class_lines(name, getattr(importlib.import_module(module), name), False)
    for name in COMMANDS:
        command = getattr(importlib.import_module(f"bayespop.cli.{name}"), name)
        yield f"bayespop {name} {' '.join(sorted(flags(command)))}"


def test_the_public_surface_is_the_listed_one():
    assert list(surface()) == LISTING.read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    LISTING.write_text("\n".join(surface()) + "\n", encoding="utf-8")
