"""Set powers and subscripts that are written as plain text, such as n^(−1−2/d), 2^20 and x_j.

The pages then read well as plain Markdown too, and the site needs no script or font for them. Code is left alone.
"""

import re
from xml.etree.ElementTree import Element

from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor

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
