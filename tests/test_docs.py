"""The examples in the README and the manual work, and the manual covers what is public.

On each page, in order and in one empty folder, `python` blocks run in one namespace. A `bayespop`
line in a `bash` block runs too, or is only parsed if it names a file of the reader's own. A `py`
block, for what cannot run here, is only compiled.
"""

import functools
import re
import shlex
import socket
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import pytest

import bayespop as bp
from bayespop.cli import COMMANDS, main

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
USES_A_RECORDING = re.compile(r"datasets\.(load|fetch)\(|--dataset\b")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    """(language, code) of each block; a shell block gives one for each bayespop command."""
    text = page.read_text(encoding="utf-8")
    for block in FENCE.finditer(text):
        language, code = block.groups()
        if language in ("python", "py"):
            # Padded, so that a traceback gives the line of the page.
            yield language, "\n" * text.count("\n", 0, block.start(2)) + code
        elif language in ("bash", "sh"):
            lines = code.replace("\\\n", " ").splitlines()
            found = (re.match(r"\s*(?:\S*/)?bayespop (.*)", line) for line in lines)
            yield from (("bash", command[1]) for command in found if command)


def parse(arguments):
    """Give the real command line commands that do nothing. Return its status and their files."""
    files = []
    with pytest.MonkeyPatch.context() as patch:
        for name in COMMANDS:
            module = import_module(f"bayespop.cli.{name}")
            idle = functools.wraps(getattr(module, name))(lambda *given, **_: files.extend(given))
            patch.setattr(module, name, idle)
        return main(arguments), [file for file in files if file is not None]


def refuse_connection(*_):
    raise AssertionError("An example must not use the network.")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=name_of(page), marks=pytest.mark.slow if DOCS in page.parents else ())
        for page in PAGES
        if any(examples(page))
    ],
)
def test_examples_run(page, request, tmp_path, monkeypatch):
    folder = None
    namespace = {"__name__": "__main__"}
    monkeypatch.setattr(socket.socket, "connect", refuse_connection)
    for language, code in examples(page):
        # Without the recordings, a page still runs as far as its first need of one.
        if folder is None and USES_A_RECORDING.search(code):
            folder = request.getfixturevalue("recordings")
            monkeypatch.setenv("BAYESPOP_DATA", str(folder))
        with chdir(tmp_path):
            if language == "python":
                exec(compile(code, page, "exec"), namespace)
            elif language == "bash":
                arguments = shlex.split(code, comments=True)
                if all(file.exists() for file in parse(arguments)[1]):
                    assert main(arguments) == 0, code


def test_every_example_parses():
    for page in PAGES:
        for language, code in examples(page):
            if language == "bash":
                assert parse(shlex.split(code, comments=True))[0] == 0, f"{name_of(page)}: {code}"
            else:
                compile(code, page, "exec")


def test_parsing_finds_a_wrong_flag_and_the_files():
    assert parse(["compare", "a.nwb", "--out", "b", "--bins", "20ms"])[0] == 2
    assert parse(["compare", "a.nwb", "--out", "b", "--bin", "20ms"]) == (0, [Path("a.nwb")])


def test_no_example_hides_in_an_indented_block():
    for page in PAGES:
        prose = FENCE.sub("", page.read_text(encoding="utf-8"))
        assert not re.findall(r"\n\n {4}(?:bayespop |.*\bbp\.).*", prose), name_of(page)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_has_exactly_the_flags_of_each_command(command, capsys, monkeypatch):
    text = (DOCS / "commands.md").read_text(encoding="utf-8")
    sections = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", text, re.MULTILINE))
    own = sections[command]
    shared = [sections[f"{kind.title()} flags"] for kind in re.findall(r"\(#(\w+)-flags\)", own)]
    monkeypatch.setenv("COLUMNS", "300")
    assert main([command, "--help"]) == 0
    offered = set(FLAG.findall(capsys.readouterr().out))
    assert offered
    assert set(FLAG.findall("".join([own, *shared]))) == offered


def test_every_distribution_has_a_page_and_a_plot():
    names = {name for name in bp.__all__ if hasattr(getattr(bp, name), "rv_type")}
    gallery = DOCS / "gallery"
    assert {page.stem for page in gallery.glob("*.md")} == names | {"index"}
    assert {plot.stem for plot in gallery.glob("*.svg")} == names
    index = (gallery / "index.md").read_text(encoding="utf-8")
    assert set(re.findall(r"\]\((\w+)\.md\)", index)) == names
