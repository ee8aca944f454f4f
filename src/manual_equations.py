"""A Markdown extension that typesets the manual's LaTeX as MathML, which browsers draw offline.

It takes the two forms that GitHub renders too: ``$…$`` within a line, and a fence named ``math``.
It is no part of the library or its wheel, and lies here so that the editable install finds it.
"""

import re

from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor
from markdown.preprocessors import Preprocessor
from math_core import LatexToMathML

DISPLAYED = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
INLINE = r"\$(?!\s)([^$\n]+)(?<!\s)\$([.,;:]?)"


def mathml(latex: str, *, displayed: bool) -> str:
    """The formula as MathML. LaTeX that is not understood raises an error, and so stops a build."""
    return LatexToMathML().convert_with_local_state(latex, displaystyle=displayed)


class _Displayed(Preprocessor):
    def run(self, lines: list[str]) -> list[str]:
        def stored(found: re.Match[str]) -> str:
            formula = mathml(found[1], displayed=True)
            return self.md.htmlStash.store(f'<div class="equation">{formula}</div>')

        return DISPLAYED.sub(stored, "\n".join(lines)).split("\n")


class _Inline(InlineProcessor):
    def handleMatch(self, found: re.Match[str], data: str) -> tuple[str, int, int]:
        # The span keeps the punctuation on the formula's line.
        html = f'<span class="formula">{mathml(found[1], displayed=False)}{found[2]}</span>'
        return self.md.htmlStash.store(html), found.start(), found.end()


class Equations(Extension):
    """What mkdocs.yml names."""

    def extendMarkdown(self, md: Markdown) -> None:
        # Before other fences (25); and after code spans (190), but before escapes (180).
        md.preprocessors.register(_Displayed(md), "displayed_equations", 28)
        md.inlinePatterns.register(_Inline(INLINE, md), "inline_equations", 185)
