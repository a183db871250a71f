"""Typeset the manual's mathematics when the site is built, so that a browser needs no script or download to show it.

A formula is written in TeX between dollar signs, and becomes MathML. A simple power or subscript in a sentence is
written as plain text, such as n^(−1−2/d), 2^20 or x_j, which is easier to read in the Markdown. Code is left alone.
"""

import html
import re
from typing import Any
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor
from mkdocs.exceptions import PluginError
from mkdocs.structure.pages import Page

# The arithmatex extension finds the formulas, and leaves each in a span, or in a div if it is displayed.
FORMULA = re.compile(r'(?s)<(?P<tag>span|div) class="arithmatex">\\[(\[](?P<tex>.*?)\\[)\]]</(?P=tag)>')

# An exponent is a number or a word with an optional sign, or anything in brackets, which may hold further brackets.
POWER = r"(?<=[^\s\[])\^(?:\(((?:[^()]|\([^()]*\))+)\)|([−-]?(?:\d+(?:\.\d+)?|[^\W\d_]+)))"
SUBSCRIPT = r"(?<=\b[^\W\d_])_([^\W_])\b"  # one character, on a name of one letter
PRIORITY = 75  # after code and links have been taken out, and before underscores are read as emphasis


class _Script(InlineProcessor):
    def __init__(self, pattern: str, tag: str) -> None:
        super().__init__(pattern)
        self.tag = tag

    def handleMatch(self, match: re.Match[str], data: str) -> tuple[Element, int, int]:
        element = Element(self.tag)
        element.text = re.sub("^-", "−", next(filter(None, match.groups())))
        return element, *match.span()


class PlainMathematics(Extension):
    def extendMarkdown(self, markdown: Markdown) -> None:
        markdown.inlinePatterns.register(_Script(POWER, "sup"), "power", PRIORITY)
        markdown.inlinePatterns.register(_Script(SUBSCRIPT, "sub"), "subscript", PRIORITY)


def on_config(config: dict) -> None:
    config["markdown_extensions"].append(PlainMathematics())


def on_page_content(content: str, page: Page, **_: Any) -> str:
    def as_mathml(formula: re.Match[str]) -> str:
        tex = html.unescape(formula["tex"])
        mathml = convert(tex, display="block" if formula["tag"] == "div" else "inline")
        if "\\" in mathml:  # the converter copies a command that it does not know
            raise PluginError(f"{page.file.src_uri} has a formula with an unknown TeX command: {tex}")
        return mathml

    return FORMULA.sub(as_mathml, content)
