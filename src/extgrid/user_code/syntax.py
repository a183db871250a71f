"""Digests of a user's files. Python code counts by its syntax tree, so that comments and layout do not."""

import ast
import contextlib
import hashlib
from pathlib import Path
from typing import Any

from extgrid.errors import StudyError
from extgrid.files import hash_of
from extgrid.user_code.references import is_python


def content_digest(file: Path) -> str:
    """Return a digest of Python code without its comments, docstrings and layout, or of any other file's bytes."""
    if is_python(file.name):
        with contextlib.suppress(StudyError):  # if it is not valid code, it can only be data
            return hashlib.sha256("\n".join(map(_node_text, _breadth_first(parse(file)))).encode()).hexdigest()
    return hash_of(file)


def read_source(file: Path) -> bytes | str:
    """Return a file's bytes for Python to decode, or its text if it is in the UTF-16 that Windows editors save."""
    data = file.read_bytes()
    return data.decode("utf-16") if data[:2] in (b"\xff\xfe", b"\xfe\xff") else data


def parse(file: Path) -> ast.Module:
    """Return the syntax tree of a file. It is empty for a compiled module."""
    try:
        return ast.parse(read_source(file) if is_python(file.name) else "")
    except (SyntaxError, ValueError, RecursionError) as error:
        raise StudyError(f"{file}, line {getattr(error, 'lineno', 1)}: {getattr(error, 'msg', error)}") from None


def _breadth_first(tree: ast.Module) -> list[ast.AST]:
    nodes: list[ast.AST] = [tree]
    for node in nodes:  # the list grows as the loop goes
        if isinstance(node, ast.JoinedStr):
            node.values = _joined_texts(node.values)
        if isinstance(node, ast.FormattedValue) and isinstance(node.format_spec, ast.Constant):
            node.format_spec = ast.JoinedStr([node.format_spec])
        nodes += [child for child in ast.iter_child_nodes(node) if not _is_docstring(child)]
    return nodes


def _joined_texts(parts: list[ast.expr]) -> list[ast.expr]:
    """Return the parts of an f-string as Python 3.11 gives them. Later versions may leave empty or adjacent texts."""
    joined: list[ast.expr] = []
    for part in parts:
        if isinstance(part, ast.Constant) and joined and isinstance(joined[-1], ast.Constant):
            joined[-1] = ast.Constant(f"{joined[-1].value!s}{part.value!s}")
        elif not (isinstance(part, ast.Constant) and part.value == ""):
            joined.append(part)
    return joined


def _is_docstring(node: Any) -> bool:
    """Return whether a node is a string that is a whole statement, wherever it is."""
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)


def _node_text(node: ast.AST) -> str:
    """Return one node as text, with a star for each child. Unlike `ast.dump`, it is the same in every Python."""
    # The field `kind` only tells u"…" from "…". Empty fields are left out, because new versions add some.
    fields = {name: _field_text(value) for name, value in ast.iter_fields(node) if name != "kind"}
    return f"{type(node).__name__} {sorted(item for item in fields.items() if item[1] not in ('None', '[]'))}"


def _field_text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(_field_text(item) for item in value if not _is_docstring(item))}]"
    if isinstance(value, ast.AST):
        return "*"
    return hex(value) if type(value) is int else ascii(value)  # Python refuses to write a huge integer in decimal
