"""MkDocs hook: LaTeX becomes MathML, which browsers draw with no script and no network.

Pages use fenced `math` blocks, as GitHub does; docstrings use the directive and role of Sphinx.
"""

import re
from typing import Any
from xml.etree import ElementTree

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.preprocessors import Preprocessor
from mkdocs.plugins import event_priority

_FENCE = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
_DIRECTIVE = re.compile(r"^\.\. math::(.*\n?(?: +\S.*\n?)*)", re.MULTILINE)
_ROOT_OF_FRACTION = re.compile(r"\\sqrt\{\\frac\{([^{}]*)\}\{([^{}]*)\}\}")
_ROLE = re.compile(r":math:`([^`]+)`")


def _mathml(latex: str, display: str) -> str:
    # Unbraced, a binomial's exponent is set beside it, where it reads as a factor.
    braced = re.sub(r"\\binom\{[^{}]*\}\{[^{}]*\}", r"{\g<0>}", latex)
    # Without a mathematical font a root does not stretch, and seems to cover only the numerator.
    braced = _ROOT_OF_FRACTION.sub(r"\\frac{\\sqrt{\1}}{\\sqrt{\2}}", braced)
    markup = convert(re.sub(r"\\[Bb]ig(?![a-z])", "", braced), display=display)
    scripts = (e for e in ElementTree.fromstring(markup).iter() if e.tag.endswith(("msup", "msub")))
    if "\\" in markup or any(len(script) != 2 for script in scripts):
        raise ValueError(f"This formula is not typeset faithfully: {latex}")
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
