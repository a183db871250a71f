"""Show numpydoc docstrings as they are written.

Griffe's own parser reads a type as Python, which turns "scrambled-vdc" into a subtraction. It also takes the first
choice for a default, and gives arguments that share an entry the type and default of the first.
"""

import re
from typing import Any

import griffe

SECTION = re.compile(r"(?m)^(\w+)\n-{3,}\n")
ENTRY = re.compile(r"(?m)^(\S.*)\n((?: {4}.*\n)*)")  # a name and a type, and the lines indented under them
EXAMPLE = re.compile(r"(?m)^>>> .*\n(?:.+\n)*")


class AsWritten(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = as_markdown(obj.docstring.value + "\n")


def as_markdown(docstring: str) -> str:
    text, *sections = SECTION.split(docstring)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        markdown = EXAMPLE.sub(r"```pycon\n\g<0>```\n", body) if title == "Examples" else ENTRY.sub(_definition, body)
        text += f"\n**{title}**\n\n{markdown}"
    return text


def _definition(entry: re.Match[str]) -> str:
    name, _, kind = entry[1].partition(" : ")
    term = f"`{name}` : *{kind}*" if kind else f"`{name}`"
    return f"{term}\n:   {entry[2].strip()}\n\n"
