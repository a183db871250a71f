"""The keys for a user's samplers and integrands."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from extgrid.errors import StudyError
from extgrid.settings.loading import load_study
from extgrid.settings.study import Study
from extgrid.settings.writing import as_json, as_yaml

GRID = "dimensions: 2\nsizes: 4\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    def load(text):
        file.write_text(text, encoding="utf-8", newline="")
        return load_study([file])

    file = tmp_path_factory.mktemp("keys") / "study.yaml"
    return load


def with_keys(keys):
    return f"{GRID}integrands:\n  - {{name: f, function: m.py:f, {keys}}}\n"


def test_lists_are_swept_as_a_product_and_values_have_the_type_they_look(load):
    study = load(with_keys("""parameters: {k: [1, "1", 1], on: [no, 1e-3], zip: 007, t: True, w: [[1, 2]]}"""))
    assert list(study.problems) == [f"f(k={k}, on={on}, w=[1, 2])" for k in ("1", '"1"') for on in ("no", "0.001")]
    last = list(study.problems.values())[-1].model.parameters
    assert last == {"k": "1", "on": 0.001, "zip": "007", "t": True, "w": [1, 2]}


def test_a_fixed_value_and_a_swept_one_share_their_work(load):
    fixed, swept = (load(with_keys(f"parameters: {{k: {k}}}")).problems for k in ("2", "[1, 2]"))
    assert fixed["f"].identity == swept["f(k=2)"].identity != swept["f(k=1)"].identity


TEXTS = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=12) | st.sampled_from(
    ["1e3", "null", "~", "", "true", "inf", "```", "a\u00a0b", "\t", " # ", "it's", "\x85", "\ufeff", "1_0", "\x1a"]
)


@given(st.lists(TEXTS | st.integers() | st.floats(allow_nan=False) | st.booleans() | st.none(), min_size=1, max_size=4))
def test_any_value_survives_being_written_and_read(load, values):
    entry = {"function": "m.py:f", "parameters": {"p": values, "q": {"in": values}}}
    study = Study(dimensions=2, sizes=4, integrands=entry)
    for write in (as_json, as_yaml):
        assert load(write(study.as_run())).integrands[0].parameters["q"] == {"in": values}
        assert repr(load(write(study.as_run())).integrands[0].parameters["p"]) == repr(values)


@pytest.mark.parametrize(
    ("keys", "key", "value"),
    [
        ("distributions: norm(0, 1)", "distributions", "norm(0, 1)"),
        ("distributions: [norm(0, 1), gamma(2, scale=3)]", "distributions", ["norm(0, 1)", "gamma(2, scale=3)"]),
        ("bounds: [-.inf, max(1, d)]", "bounds", ["-inf", "max(1, d)"]),
        ("integral: 1/8", "integral", 0.125),
        ("vectorized: No", "vectorized", False),
    ],
)
def test_however_they_are_typed(load, keys, key, value):
    assert getattr(load(with_keys(keys)).integrands[0], key) == value


def test_integrands_can_bring_their_dimensions(load):
    study = load(
        "sizes: 4\nintegrands: [{name: cusp, dimensions: [3, 1]}, {function: m.py:f, dimensions: 5, integral: pi/d}]"
    )
    assert [(d, f.name) for _, d, f in study.series()] == [(1, "cusp"), (3, "cusp"), (5, "f")]
    assert study.problems["f"].integral(5) == math.pi / 5


BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1], " + ", ".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]" for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("parameters: [1, 2]", "expected names with their values"),
        ("parameters: {a-b: 1}", "cannot be the name of an argument"),
        ("parameters: {k: []}", "no value to sweep"),
        (f"parameters: {{a: {list(range(400))}, b: {list(range(400))}}}", "160,000 integrands.*limit is 100,000"),
        (f"parameters: {{{BOMB}}}", "the limits are 1,000,000 values"),
        ("bounds: [0, 1, 2]", r"expected \[low, high\]"),
        ("bounds: [1, 1]", "two different numbers"),
        ("bounds: [[0, 1], [0, 1], [0, 1]]", "Give this integrand `dimensions: 3`"),
        ("bounds: [0, 1], distributions: norm", "not both"),
        ("distributions: nrm(0, 1)", "Did you mean 'norm'"),
        ("distributions: norm(0, -1)", "parameters that SciPy rejects"),
        ("distributions: gamma", "gamma does not take these arguments"),
        ("distributions: os.system(1)", "expected a distribution of scipy.stats"),
        ("distributions: describe(1)", "unknown distribution"),
        ("distributions: lognormal(7, 1)", r"Did you mean 'lognorm'\? Choose from: (\w+, ){1,5}and 1\d\d more"),
        ("distributions: norm(open(1))", "unknown function 'open'"),
        ("integral: pie/4", "in dimension 2: integral: unknown name 'pie'. Did you mean 'pi'"),
        ("integral: 1/(d-2)", "cannot be evaluated"),
        ("outputs: [a, a]", "two have the same name"),
        ("outputs: [a, b], integral: 1", "one value for each of the 2 outputs"),
        ("vectorized: maybe", "expected true or false"),
    ],
)
def test_faults_of_an_integrand_are_refused_at_once(load, keys, message):
    with pytest.raises(StudyError, match=message):
        load(with_keys(keys))


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ("scipy.stats.qmc:Halton", r"write \{engine: scipy.stats.qmc:Halton\}"),
        ("{name: mine, options: {a: 1}}", "needs an `engine` or a `points`"),
        ("{engine: a.py:A, points: a.py:b}", "not both"),
        ("{engine: a.py:A, options: {rng: 1}}", "the study sets rng itself"),
        ("[sobol, {name: sobol, engine: a.py:A}]", "two different entries are called 'sobol'"),
    ],
)
def test_faults_of_a_sampler_are_refused_at_once(load, methods, message):
    with pytest.raises(StudyError, match=message):
        load(f"{GRID}integrands: smooth\nmethods: {methods}\n")


def test_a_design_too_large_to_hold_is_refused():
    with pytest.raises(ValueError, match=r"n × d can be at most 2\^26"):
        Study(integrands="smooth", dimensions=2, sizes=2**26, methods={"points": "a.py:b"})
