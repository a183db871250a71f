"""The project's files agree with each other, and its examples run."""

import ast
import doctest
import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from studies import ROOT, compute

DEPENDENCIES = [
    Requirement(line) for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = [["figures"], ["study"], ["quadrature", "discrepancy"], ["sampling"], ["curves", "sequences"]]


def test_the_conda_environment_has_the_packages_dependencies():
    conda = map(Requirement, yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][2:])
    assert {r.name: r.specifier for r in conda} == {r.name: r.specifier for r in DEPENDENCIES}


def test_the_lock_satisfies_them():
    locked = re.findall(r"(?m)^([\w-]+)==(\S+)", (ROOT / "requirements.lock").read_text())
    for requirement in DEPENDENCIES:
        assert {version in requirement.specifier for name, version in locked if name == requirement.name} == {True}


@pytest.mark.parametrize(("layer", "part"), [(k, part) for k, parts in enumerate(LAYERS) for part in parts])
def test_imports_run_one_way(layer, part):
    forbidden = {f"extgrid.{other}" for parts in LAYERS[: layer + 1] for other in parts if other != part}
    forbidden |= {"xarray", "pandas", "snakemake", "netCDF4"} if layer > 1 else set()
    for file in (ROOT / "src" / "extgrid" / part).glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [".".join(filter(None, [getattr(node, "module", None), alias.name])) for alias in node.names]
                assert not any(f"{name}.".startswith(f"{prefix}.") for name in names for prefix in forbidden), file


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()
    monkeypatch.chdir(tmp_path)
    if "results/paper/estimates.nc" in text:  # the part of the paper's study that the examples look at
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
