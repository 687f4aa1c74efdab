"""Every public name and signature is listed in public_surface.txt, and stays supported.

After adding to the surface, run `python -m tests.test_public_surface`, which adds the new lines.
No line is ever removed: an earlier signature stays, and every call that fitted it must still fit.
"""

import ast
import importlib
import inspect
from functools import cached_property
from pathlib import Path

import bayespop as bp
from bayespop.cli import COMMANDS

LISTING = Path(__file__).with_name("public_surface.txt")
# Classes that users meet as results and never make. Their members are listed by their bare names.
RESULTS = [
    "Check",
    "GroupsComparison",
    "GroupsFit",
    "RasterCheck",
    "RasterFit",
    "ResponsesFit",
    "Information",
    "Sweep",
    "WeightsFit",
]


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name[0] != "_"]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def class_lines(path, cls):
    if hasattr(cls, "rv_type"):
        yield f"{path}.dist{signature(cls.dist)}"
        return
    results = Exception | bp.Fit | bp.Comparison | bp.Check
    made_by_users = cls.__name__ not in RESULTS and not issubclass(cls, results)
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
        elif name in RESULTS:
            yield f"{path}.{name}"
            yield from class_lines(name, value)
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
    for name in COMMANDS:
        command = getattr(importlib.import_module(f"bayespop.cli.{name}"), name)
        yield f"bayespop {name} {' '.join(sorted(flags(command)))}"


def listed():
    return LISTING.read_text(encoding="utf-8").splitlines()


def parameters(written):
    """Those that can be passed by position, and the keyword-only ones, with their defaults."""
    found = ast.parse(f"def f({written.replace('<factory>', '...')}: pass").body[0].args
    defaults = [None] * (len(found.args) - len(found.defaults)) + found.defaults
    pairs = zip(found.args + found.kwonlyargs, defaults + found.kw_defaults, strict=True)
    named = [(name.arg, default and ast.unparse(default)) for name, default in pairs]
    return named[: len(found.args)], named[len(found.args) :], found.kwarg is not None


def takes_every_call(old, new):
    """Whether a signature only adds optional parameters to an earlier one."""
    (positional, keywords, others), (now, now_keywords, now_others) = map(parameters, (old, new))
    before, after = dict(positional + keywords), dict(now + now_keywords)
    return (
        [name for name, _ in now[: len(positional)]] == [name for name, _ in positional]
        and all(name in after and value in (None, after[name]) for name, value in before.items())
        and all(value is not None for name, value in after.items() if name not in before)
        and now_others >= others
    )


def resolves(path):
    """What a listed name stands for, perhaps by inheritance; None if it is gone."""
    found = bp
    for name in path.removeprefix("bp.").split("."):
        if (found := getattr(found, name, None)) is None:
            return None
    return found


def test_the_whole_public_surface_is_listed():
    assert set(surface()) <= set(listed())


def test_everything_that_was_listed_still_works():
    current = set(surface())
    commands = {line.split()[1]: line.split() for line in current if line.startswith("bayespop ")}
    signatures = dict(line.split("(", 1) for line in current if "(" in line)
    for line in set(listed()) - current:
        if line.startswith("bayespop "):
            assert set(line.split()) <= set(commands[line.split()[1]]), line
            continue
        path, _, old = line.partition("(")
        assert (found := resolves(path)) is not None, line
        assert not old or takes_every_call(old, signatures.get(path) or signature(found)[1:]), line


def test_a_breaking_signature_is_noticed():
    assert takes_every_call("a, b=1, *, c=2)", "a, b=1, d=0, *, e=3, c=2)")
    for new in ("b=1, *, a=0, c=2)", "a, b=2, *, c=2)", "a, b=1)", "a, b=1, *, c=2, d)"):
        assert not takes_every_call("a, b=1, *, c=2)", new)


if __name__ == "__main__":
    known = listed()
    added = [line for line in surface() if line not in known]
    LISTING.write_text("\n".join(known + added) + "\n", encoding="utf-8")
