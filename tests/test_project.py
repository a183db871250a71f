"""The project's files agree with each other, and its examples run."""

import ast
import doctest
import inspect
import pkgutil
import re
import subprocess
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from studies import ROOT, SNAKEMAKE, compute

import extgrid
from extgrid.aliases import MOVED
from extgrid.chains.models import MODELS

DEPENDENCIES = [
    Requirement(line) for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOR_CONTRIBUTORS = {"contributing", "design", "kernels"}
PACKAGE = ROOT / "src" / "extgrid"
# Each part may import only those in later rows.
LAYERS = [
    ["__main__", "retired"],
    ["commands", "results"],
    ["runner"],
    ["report", "formats"],
    ["figures"],
    ["analysis"],
    ["planning"],
    ["store"],
    ["settings"],
    ["catalogue"],
    ["user_code"],
    ["quadrature", "chains", "discrepancy"],
    ["sampling"],
    ["curves", "sequences"],
    ["kernels"],
    ["aliases", "arguments", "child_process", "errors", "files", "locks", "plurals"],
]
FIRST_LIGHT_LAYER = LAYERS.index(["settings"])  # from here on, none of the heavy libraries


def test_the_conda_environment_has_the_packages_dependencies():
    conda = map(Requirement, yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][2:])
    assert {r.name: r.specifier for r in conda} == {r.name: r.specifier for r in DEPENDENCIES}


def test_the_lock_satisfies_them():
    locked = re.findall(r"(?m)^([\w-]+)==(\S+)", (ROOT / "requirements.lock").read_text())
    for requirement in DEPENDENCIES:
        assert {version in requirement.specifier for name, version in locked if name == requirement.name} == {True}


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == extgrid.__version__


def listed_as_public():
    return re.findall(r"(?m)^\| `(extgrid[\w.]+)` \| \S", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))


def test_the_api_reference_has_every_public_name():
    models = {f"{model.__module__}.{model.__name__}" for model in MODELS.values()}
    assert {f"extgrid.{name}" for name in extgrid.__all__} | models <= set(listed_as_public())


def test_its_names_exist_and_its_functions_and_classes_have_docstrings():
    things = {name: pkgutil.resolve_name(name) for name in listed_as_public()}
    assert [name for name, thing in things.items() if callable(thing) and not thing.__doc__] == []


def test_examples_import_only_public_names():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES if page.stem not in FOR_CONTRIBUTORS)
    imports = re.findall(r"(?m)^(?:>>> )?from (extgrid[\w.]*) import ([\w, ]+)", text)
    imported = {f"{module}.{name.split()[0]}" for module, names in imports for name in names.split(",")}
    assert imported
    assert imported <= set(listed_as_public())


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (".".join(filter(None, [getattr(node, "module", None), alias.name])) for alias in node.names)


def test_every_part_of_the_package_has_its_layer():
    parts = {path.stem for path in PACKAGE.iterdir() if path.suffix == ".py" or (path / "__init__.py").exists()}
    assert parts - {"__init__"} == {part for parts in LAYERS for part in parts}


@pytest.mark.parametrize(("layer", "part"), [(k, part) for k, parts in enumerate(LAYERS) for part in parts])
def test_imports_run_one_way(layer, part):
    forbidden = {f"extgrid.{other}" for parts in LAYERS[: layer + 1] for other in parts if other != part}
    forbidden |= {f"extgrid.{old}" for old in MOVED}
    forbidden |= {"xarray", "pandas", "snakemake", "netCDF4", "matplotlib"} if layer >= FIRST_LIGHT_LAYER else set()
    files = [*PACKAGE.glob(f"{part}/**/*.py"), *PACKAGE.glob(f"{part}.py")]
    assert files
    for file in files:
        assert not [name for name in imported_by(file) for prefix in forbidden if f"{name}.".startswith(f"{prefix}.")]


def test_snakemakes_linter_asks_only_for_conda_environments():
    """Jobs run in the Python that started the workflow, so an environment for each rule would go unused."""
    linter = subprocess.run([*SNAKEMAKE, "--lint"], cwd=ROOT, capture_output=True, text=True)
    titles = set(re.findall(r"(?m)^ +\* (.*):$", linter.stdout + linter.stderr))
    assert titles == {"Specify a conda environment or container for each rule."}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()
    monkeypatch.chdir(tmp_path)
    if "results/paper" in "".join(
        re.findall(r">>> .*", text)
    ):  # the part of the paper's study that the examples look at
        compute(
            tmp_path / "results" / "paper",
            name="paper",
            seed=2014,
            integrands="cusp",
            dimensions=2,
            sizes={"to": 14},
            repetitions=1000,
        )
    examples = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_help_does_not_spell_out_numpys_types():
    functions = [value for name in extgrid.__all__ if inspect.isfunction(value := getattr(extgrid, name))]
    public = [*functions, extgrid.CurveEngine]
    assert [value.__name__ for value in public if "numpy._typing" in str(inspect.signature(value))] == []
