"""Installed packages add to the catalogue through entry points."""

import re
import sys
import tomllib

import pytest
from studies import ROOT, Project, environment

from extgrid.catalogue import plugins
from extgrid.catalogue.chains.built_in import MODELS
from extgrid.catalogue.integrands import INTEGRANDS
from extgrid.catalogue.measures import MEASURES
from extgrid.catalogue.methods import METHODS
from extgrid.errors import StudyError
from extgrid.settings.loading import checked

EXAMPLES = dict(re.findall(r"(?s)```(\w+)\n(.*?)```", (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")))
EXAMPLE_ENTRY_POINTS = tomllib.loads(EXAMPLES["toml"])["project"]["entry-points"][plugins.GROUP]

MODEL_AND_MEASURE = """
from extgrid.catalogue.chains.built_in import MODELS, Kind
from extgrid.catalogue.chains.quantities import LIKELIHOOD
from extgrid.catalogue.measures import MEASURES
from extgrid.chains.models import PositiveWalk


class Walk(PositiveWalk):
    name = "other-walk"


class OtherError(type(MEASURES["error"])):
    name = "other-error"


MODELS.register(Kind(Walk, LIKELIHOOD))
MEASURES.register(OtherError())
"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder on the import path. What its packages register is removed afterwards."""
    folder = tmp_path / "site"
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)
    yield folder
    for file in folder.glob("*.py"):
        sys.modules.pop(file.stem, None)
    for registry in (METHODS, INTEGRANDS, MODELS, MEASURES):
        for name in registry.keys() - registry.shipped:
            del registry[name]


def install(site, module, code, names):
    (site / f"{module}.py").write_text(code)
    metadata = site / f"{module}-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module.replace('_', '-')}\nVersion: 1.0\n")
    lines = [f"[{plugins.GROUP}]", *(f"{name} = {module}" for name in names)]
    (metadata / "entry_points.txt").write_text("\n".join(lines))


def install_example(site):
    (module,) = set(EXAMPLE_ENTRY_POINTS.values())
    install(site, module, EXAMPLES["python"], EXAMPLE_ENTRY_POINTS)
    return site / f"{module}.py"


def study_of(**settings):
    return checked({"dimensions": 2, "sizes": 4, "integrands": "smooth"} | settings, ROOT, "study")


@pytest.mark.slow
def test_the_manuals_example_runs_in_every_process_and_an_edit_is_seen(site, tmp_path):
    plugin = install_example(site)
    installed = {"env": environment(PYTHONPATH=site, PYTHONDONTWRITEBYTECODE=1)}
    project = Project(tmp_path / "work", methods=["antithetic", "stratified"], integrands="first-square")
    project.sample(**installed)
    before = project.estimates()

    plugin.write_text(plugin.read_text().replace("= 1 - out", "= 0.999 - out"))
    project.sample(**installed)
    changed = (project.estimates() != before).any(["dimension", "integrand", "n", "repetition"])
    assert changed["sampler"][changed].values.tolist() == ["antithetic"]


def test_each_kind_of_record_can_be_added_and_none_counts_as_shipped(site):
    install_example(site)
    install(site, "more_records", MODEL_AND_MEASURE, ["other-walk", "other-error"])
    study = study_of(methods="Antithetic", integrands="first-square", measure="other-error")
    assert (study.samplers[0].record.name, study.measured.name) == ("antithetic", "other-error")
    assert "antithetic" not in METHODS.shipped
    assert not study.problems["first-square"].shipped
    chains = study_of(measure="chains", methods="mc", integrands=[], models="other-walk")
    assert not chains.problems["other-walk"].shipped


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("import absent_library", "failed to load: ModuleNotFoundError: No module named 'absent_library'"),
        ("def (", "failed to load: SyntaxError"),
        ("raise SystemExit('no licence')", "failed to load: SystemExit: no licence"),
        ("", "registered no method of that name"),
    ],
)
def test_a_broken_plugin_is_named_and_stops_only_the_studies_that_use_it(site, code, fault):
    install(site, "broken_rules", code, ["fancy"])
    install_example(site)
    assert study_of(methods="antithetic").samplers[0].method == "antithetic"
    with pytest.raises(StudyError, match=f"the plug-in `fancy = broken_rules` of the package broken-rules {fault}"):
        study_of(methods="fancy")


def test_two_packages_cannot_offer_one_method(site):
    install_example(site)
    install(site, "copied_rules", EXAMPLES["python"], ["antithetic"])
    with pytest.raises(StudyError, match="'antithetic' is already registered"):
        study_of(methods="antithetic")


def test_a_misspelled_name_lists_what_plugins_offer_without_importing_them(site):
    plugin = install_example(site)
    with pytest.raises(StudyError, match=r"unknown method 'antitetic'.*plug-ins offer: antithetic, first-square"):
        study_of(methods="antitetic")
    assert plugin.stem not in sys.modules


def test_a_study_of_known_names_reads_no_entry_points(monkeypatch):
    monkeypatch.delattr("importlib.metadata.entry_points")
    assert study_of(methods=["iid", {"points": "rules.py:rule"}], integrands=["cusp", "model.py:payoff"])
