"""MkDocs hook: LaTeX becomes MathML, which browsers draw with no script and no network.

Pages use fenced `math` blocks, as GitHub does; docstrings use the directive and role of Sphinx.
"""

import re
from typing import Any

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.preprocessors import Preprocessor
from mkdocs.plugins import event_priority

_FENCE = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
_DIRECTIVE = re.compile(r"^\.\. math::(.*\n?(?: +\S.*\n?)*)", re.MULTILINE)
_ROLE = re.compile(r":math:`([^`]+)`")


def _mathml(latex: str, display: str) -> str:
    # latex2mathml misreads \Big[ and its kin; plain brackets stretch by themselves.
    markup = convert(re.sub(r"\\[Bb]ig(?![a-z])", "", latex), display=display)
    if unknown := re.search(r"\\[a-zA-Z]+", markup):
        raise ValueError(f"{unknown[0]} cannot be typeset, in {latex!r}")
    return markup


class _Typeset(Preprocessor):
    def run(self, lines: list[str]) -> list[str]:
        keep = self.md.htmlStash.store

        def block(found: re.Match) -> str:
            return "\n" + keep(f'<div class="formula">{_mathml(found[1], "block")}</div>') + "\n"

        text = _DIRECTIVE.sub(block, _FENCE.sub(block, "\n".join(lines)))
        return _ROLE.sub(lambda found: keep(_mathml(found[1], "inline")), text).split("\n")


class _Formulas(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.preprocessors.register(_Typeset(md), "formulas", 28)  # before other fences, at 25


@event_priority(100)  # before mkdocstrings takes its copy of the extensions
def on_config(config: Any) -> None:
    config.markdown_extensions.append(_Formulas())
