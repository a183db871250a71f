"""No module of these packages imports itself by way of others, even within a function or for type checking."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src"
PACKAGES = [
    "analysis",
    "catalogue",
    "commands",
    "figures",
    "planning",
    "report",
    "results",
    "runner",
    "settings",
    "store",
    "user_code",
]


def module_name(file, source):
    return ".".join(file.relative_to(source).with_suffix("").parts).removesuffix(".__init__")


def imports_of(file, source, modules):
    """`from package import name` imports a submodule if there is one of that name, and otherwise the package."""
    package = ".".join(file.relative_to(source).parent.parts)
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            children = (f"{parent}.{alias.name}" for alias in node.names)
            yield from (child if child in modules else parent for child in children)


def cycle_in(source, folders):
    """Return the modules of one cycle, each of which imports the next; or an empty list."""
    files = {module_name(file, source): file for folder in folders for file in (source / folder).rglob("*.py")}
    graph = {name: set(imports_of(file, source, files)) & files.keys() for name, file in files.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return []


def test_there_is_no_cycle():
    folders = [f"extgrid/{package}" for package in PACKAGES]
    assert all((SOURCE / folder).is_dir() for folder in folders)
    assert cycle_in(SOURCE, folders) == []


@pytest.mark.parametrize(
    "statement",
    [
        "import toy.first",
        "from toy import first",
        "from . import first",
        "if TYPE_CHECKING:\n    from toy.first import name",
        "def later():\n    from .first import name",
    ],
)
def test_a_cycle_is_found_however_it_is_written(tmp_path, statement):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy" / "first.py").write_text("from toy.second import name")
    (tmp_path / "toy" / "second.py").write_text(statement)
    assert set(cycle_in(tmp_path, ["toy"])) == {"toy.first", "toy.second"}
