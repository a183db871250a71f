"""The JSON schema agrees with the settings, and reaches the user's folder."""

import argparse
import json
import re
from pathlib import Path

import jsonschema
import pytest
import yaml
from studies import ROOT

from extgrid.commands import init
from extgrid.commands import schema as schema_command
from extgrid.errors import StudyError
from extgrid.settings.loading import load_study
from extgrid.settings.schema import schema, schema_text

SHIPPED = ROOT / "config" / "study.schema.json"
STUDIES = [*sorted((ROOT / "config").glob("*.yaml")), ROOT / "workflow" / "template" / "study.yaml"]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GRID = {"dimensions": "2", "integrands": "smooth", "sizes": "4"}
VALIDATOR = jsonschema.Draft7Validator(schema())


def as_an_editor_sees(text):
    return json.loads(json.dumps(yaml.safe_load(text)))


def study_with(line):
    return "".join(f"{key}: {value}\n" for key, value in GRID.items() if not line.startswith(f"{key}:")) + line


def load(folder, text):
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return load_study([folder / "study.yaml"])


def test_the_shipped_file_is_a_valid_schema_and_is_current():
    jsonschema.Draft7Validator.check_schema(schema())
    assert SHIPPED.read_text(encoding="utf-8") == schema_text(), "run: extgrid schema > config/study.schema.json"


@pytest.mark.parametrize("file", STUDIES, ids=lambda file: file.name)
def test_shipped_studies_are_accepted_as_written_and_as_run(file):
    VALIDATOR.validate(as_an_editor_sees(file.read_text(encoding="utf-8")))
    VALIDATOR.validate(load_study([file]).as_run())


def test_the_manuals_examples_are_accepted():
    """Some show only a few keys. A block without any key of a study is of something else."""
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    blocks = [as_an_editor_sees(block) or {} for block in re.findall(r"(?s)```yaml\n(.*?)```", text)]
    examples = [block for block in blocks if set(block) & set(schema()["properties"])]
    assert len(examples) > 5
    for example in examples:
        VALIDATOR.validate({"sizes": 4} | example)


@pytest.mark.parametrize(
    "line",
    [
        "name: 2024",
        "name: Étude (2), v1.5",
        "seed: 010",
        "curves: [Hilbert, ' PEANO ']",
        "methods: [IID, {name: vdc, base: 3}, {points: a.py:rule, random: No, depends: a.txt, options: null}]",
        "methods: {engine: 'scipy.stats.qmc:Halton', extensible: 'on'}",
        "dimensions: [2.0, '3']",
        "sizes: [2^10, 2**10, 2 ^ 3, 1e3, 1.5e3, 1_000, {from: 1, to: 2, base: 10, times: 1e2}]",
        "sizes: {to: 3}",
        "job_seconds: 1/2",
        "integrands: [Cusp, model.py:f, {name: ball, dimensions: 3}]",
        "integrands: {function: m.py:f, distributions: norm(0, 1), seconds: 1e-6, regularity: Lipschitz}",
        "integrands: {function: m.py:f, distributions: [norm(0, 1), gamma(2, 0, scale=3)]}",
        "integrands: {function: m.py:f, bounds: [-.inf, max(1, d)], integral: {2: 1/6, 3: null}}",
        "integrands: {function: m.py:f, bounds: [[0, pi], [1, inf]], outputs: [a, b], integral: [pi/4, null]}",
        "integrands: {function: m.py:f, parameters: {a: [1, x], b: {c: [[1]]}}, integral: m.py:exact}",
        "figures: {font: serif, formats: PDF, size: [6.5, 4], illustrations: adaptive, labels: {smooth: 1}}",
        "figures: {font: 12, rmse: yes, dimensions: 2}",
        "fit: {from: 2^2, to: 1e3}",
    ],
)
def test_it_accepts_what_the_settings_accept(tmp_path, line):
    load(tmp_path, study_with(line))
    VALIDATOR.validate(as_an_editor_sees(study_with(line)))


@pytest.mark.parametrize(
    "line",
    [
        "repetition: 3",
        "repetitions: many",
        "repetitions: 0",
        "repetitions: 1,000",
        "name: ../outside",
        "curves: hilbret",
        "curves: []",
        "dimensions: [2.5]",
        "dimensions: yes",
        "sizes: []",
        "sizes: {from: 16, to: 1024}",
        "sizes: {from: 4}",
        "sizes: {to: 4, step: 2}",
        "methods: scipy.stats.qmc:Halton",
        "methods: {name: vdc, bse: 3}",
        "methods: {name: mine, options: {a: 1}}",
        "integrands: {name: smooth, integral: 3}",
        "integrands: {dimensions: 2}",
        "integrands: {function: m.py:f, parameter: {a: 1}}",
        "integrands: {function: m.py:f, parameters: [1, 2]}",
        "integrands: {function: m.py:f, bounds: [0, 1, 2]}",
        "integrands: {function: m.py:f, vectorized: maybe}",
        "integrands: {function: m.py:f, seconds: -1}",
        "models: {name: positive-walk, steps: 3}",
        "figures: {formats: jpeg}",
        "figures: {size: 6}",
        "figures: {font: {size: 99}}",
        "fit: 3",
    ],
)
def test_it_rejects_plain_mistakes_as_the_settings_do(tmp_path, line):
    with pytest.raises(StudyError):
        load(tmp_path, study_with(line))
    assert not VALIDATOR.is_valid(as_an_editor_sees(study_with(line)))


@pytest.mark.parametrize("key", ["measure", "methods", "integrands", "models"])
def test_it_allows_the_names_of_plugins(key):
    VALIDATOR.validate({"sizes": 4, key: "from-a-plugin"})


def parts_of(part):
    if isinstance(part, dict):
        yield part
    for inner in part.values() if isinstance(part, dict) else part if isinstance(part, list) else []:
        yield from parts_of(inner)


def test_it_describes_every_key_and_offers_the_built_in_names():
    parts = list(parts_of(schema()))
    assert all(key["description"] for part in parts for key in part.get("properties", {}).values())
    offered = {name for part in parts for name in part.get("enum", [])}
    assert {"chains", "peano", "owen-sobol", "sqmc", "cusp", "positive-walk", "likelihood", "svg"} <= offered


def test_the_command_prints_it(capsys):
    parser = argparse.ArgumentParser()
    schema_command.define(parser.add_subparsers())
    options = parser.parse_args(["schema"])
    assert options.command(options) == 0
    assert json.loads(capsys.readouterr().out) == schema()


def test_init_writes_it_where_the_study_points(tmp_path):
    init.init(tmp_path)
    first_line = (tmp_path / "study.yaml").read_text(encoding="utf-8").splitlines()[0]
    name = first_line.removeprefix("# yaml-language-server: $schema=")
    assert json.loads(Path(tmp_path, name).read_bytes()) == schema()


def test_init_keeps_an_identical_schema_and_refuses_to_replace_another(tmp_path):
    (tmp_path / SHIPPED.name).write_text("{}")
    with pytest.raises(StudyError, match=r"study\.schema\.json already exists, so nothing was written"):
        init.init(tmp_path)
    assert not (tmp_path / "study.yaml").exists()
    (tmp_path / SHIPPED.name).write_bytes(SHIPPED.read_bytes())
    assert [file.name for file in init.init(tmp_path)] == ["model.py", "study.yaml"]
