import pytest
from studies import ROOT

from extgrid.errors import StudyError
from extgrid.settings.loading import load_study
from extgrid.settings.reference import reference
from extgrid.settings.study import Study
from extgrid.store.digests import study_digest

CLEAN = """\
# Une étude
name: étude
seed: 10
curves: [hilbert]
methods: [scrambled-vdc, sobol]
dimensions: [2]
integrands: [smooth]
sizes: [1000, 1024]
repetitions: 1000
"""


@pytest.fixture
def load(tmp_path):
    def load(content, name="study.yaml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "model.py").write_text("def payoff(x):\n    return x\n")
        study = load_study([tmp_path / name])
        study_digest(study)  # which reads the user's files
        return study

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_however_it_was_saved(load, encoding, newline):
    assert load(CLEAN.replace("\n", newline).encode(encoding)) == load(CLEAN)


def test_pasted_with_its_markdown_fence(load):
    assert load(f"```yaml\n{CLEAN}```\n") == load(CLEAN)


@pytest.mark.parametrize("encoding", ["gbk", "shift-jis", "euc-kr", "big5"])
def test_east_asian_encodings_serve_for_comments_and_are_named_elsewhere(load, encoding):
    plain = CLEAN.replace("é", "e")
    assert load(f"# 分析 表\n{plain}".encode(encoding)) == load(plain)
    with pytest.raises(StudyError, match=r"line 2: .*GBK.*Save the file as UTF-8"):
        load(plain.replace("name: etude", "name: 分析").encode(encoding))


def test_one_windows_byte_in_a_utf_8_file(load):
    assert load(CLEAN.encode() + b"# \xe9") == load(CLEAN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[hilbert]", "Hilbert"),
        ("[hilbert]", "[hilbert, ' HILBERT ']"),
        ("[smooth]", "\n\t- Smooth"),
        ("[smooth]", "ｓｍｏｏｔｈ"),
        ("[2]", "2.0"),
        ("[1000, 1024]", "[2^10, 1e3, 2**10]"),
        ("[1000, 1024]", "[{from: 10, to: 10}, {base: 10, from: 1, to: 1, times: 100}]"),
        ("repetitions: 1000", "repetitions:\u00a01_000"),
        ("seed: 10", "seed: 010"),
        ("name: étude", "name: e\u0301tude"),
    ],
)
def test_however_it_was_typed(load, old, new):
    assert load(CLEAN.replace(old, new)).entries == load(CLEAN).entries
    assert load(CLEAN.replace(old, new)).samplers == load(CLEAN).samplers
    assert load(CLEAN.replace(old, new)).model_dump(exclude={"curves"}) == load(CLEAN).model_dump(exclude={"curves"})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("dimensions:", "dimension:", "unknown key 'dimension'. Did you mean 'dimensions'"),
        ("[hilbert]", "[hilbret]", r"curves\[1\]: unknown curve 'hilbret'. Did you mean 'hilbert'"),
        ("sobol", "sobel", "methods.*Did you mean 'sobol'"),
        ("sobol", "{name: lattice, base: 3}", "lattice has no base"),
        ("sobol", "{name: vdc, bse: 3}", "Did you mean 'base'"),
        ("[smooth]", "[smoth]", "integrands.*Did you mean 'smooth'"),
        ("[smooth]", "[]", "integrands: missing"),
        ("[smooth]", "{name: smooth, integral: 3}", "needs a `function`"),
        ("[smooth]", "model.py:payof", "Did you mean 'payoff'"),
        ("[smooth]", "absent.py:payoff", "there is no file"),
        ("[smooth]", "no.such_module:payoff", "cannot find the module"),
        ("[smooth]", "{name: a, function: model.py}", "must be written file.py:function"),
        ("[smooth]", "{function: model.py:payoff, depends: data.csv}", "cannot read .*data.csv"),
        ("[smooth]", "{function: model.py:payoff, integral: .nan}", "finite number"),
        ("[smooth]", "[smooth, {name: smooth, function: model.py:payoff}]", "two different entries"),
        ("[smooth]", "{name: ../up, function: model.py:payoff}", "cannot be a name"),
        ("[2]", "[0]", r"dimensions\[1\]: must be from 1 to 4096"),
        ("[2]", "[]", "dimensions: needs at least one"),
        ("[2]", "[2.5]", "whole number"),
        ("[2]", "yes", "whole number"),
        ("dimensions: [2]\n", "", "dimensions: missing"),
        ("[1000, 1024]", "{to: 40}", "sizes.*from 0 to 32"),
        ("[1000, 1024]", "{base: 10, to: 12}", r"sizes.*limit of 2\^32"),
        ("[1000, 1024]", "{from: 5, to: 2}", "must not be above"),
        ("[1000, 1024]", "9^999", "sizes.*must be from 1"),
        ("repetitions: 1000", "repetitions: 1.000", "is ambiguous"),
        ("repetitions: 1000", "repetitions: 1e12", "from 1 to 1000000"),
        (
            "repetitions: 1000",
            "repetitions: 1000\nseed: 3",
            "line 10: the key 'seed' is repeated; it is also on line 3",
        ),
        ("repetitions: 1000", "fit: {to: 4, to: 5}", "'to' is repeated"),
        ("repetitions: 1000", "measure: discrepancy", "takes no integrands"),
        ("seed: 10", "seed: -1", "seed: must be from 0"),
        ("seed: 10", "seed: [1", "line 3: a bracket is not closed.*line 4"),
        ("[1000, 1024]", "{from: 16, to: 1024}", "`from` and `to` are exponents"),
        ("seed: 10", "  seed: 10", "line 3: check the indentation.*\n    seed: 10"),
        ("[smooth]", "\n  - name: f\n   function: model.py:payoff", "line 9: check the indentation"),
        ("[smooth]", "\n  - name: f\nfunction: model.py:payoff", "'function' belongs in an entry of `integrands`"),
        ("[smooth]\n", "\n  - name: smooth\n    ", "'sizes' belongs at the top level"),
        ("[2]", "[" * 5000 + "]" * 5000, "nested too deeply"),
        ("étude\nseed", "../outside\nseed", "name: '../outside' cannot be a name"),
        ("étude\nseed", "a; touch b\nseed", "cannot be a name"),
        ("étude\nseed", "a$(b){c}\nseed", "cannot be a name"),
        (CLEAN, "", "must contain lines"),
        (CLEAN, "\x01\x02", "not a YAML file"),
    ],
    ids=lambda text: text[:30],
)
def test_faults_are_named(load, old, new, message):
    with pytest.raises(StudyError, match=message):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"curves": "sierpinski", "dimensions": 17}, "sierpinski curve must be from 1 to 16"),
        ({"methods": "latin-hypercube", "sizes": "2^30"}, "held in memory"),
        ({"methods": "jittered-grid", "sizes": 10}, "no sample size is of that form"),
        ({"methods": "boundary-oracle", "integrands": "model.py:payoff"}, "needs a `boundary`"),
        ({"sizes": list(range(1, 1002))}, "at most 1000 sample sizes"),
        ({"sizes": list(range(1, 1000)), "dimensions": [1, 2, 3], "repetitions": 10**6}, "Split the study"),
    ],
)
def test_impossible_grids_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        Study.model_validate({"dimensions": 2, "integrands": "smooth", "sizes": 4} | changes)


def test_the_name_is_the_files_stem_made_safe(load):
    assert load(CLEAN.replace("name: étude\n", ""), "my {big} study.yaml").name == "my _big_ study"


@pytest.mark.parametrize("file", sorted((ROOT / "config").glob("*.yaml")), ids=lambda file: file.name)
def test_shipped_studies_read_back_as_run(file):
    study = load_study([file])
    assert Study.model_validate(study.as_run()) == study


def test_the_reference_of_keys_is_current():
    assert reference() in (ROOT / "config" / "README.md").read_text(encoding="utf-8")
