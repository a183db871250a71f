"""A result rests on the code that its job really loaded, and the files of different models stay apart."""

import importlib.machinery
import importlib.util
import shutil
import sys
import textwrap
import types
import zipfile

import pytest
import xarray as xr
from studies import carry_out, plan

from extgrid.settings.loading import checked
from extgrid.store import invalidation
from extgrid.user_code import sources

LEVEL = "import params\n\ndef level(x):\n    return params.LEVEL + 0 * x[:, 0]\n"
LAZY_LEVEL = "def level(x):\n    import params\n    return params.LEVEL + 0 * x[:, 0]\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text), encoding="utf-8")


def study_of(folder, *models, **more):
    integrands = [{"name": f"f{k}", "function": f"{model}:level"} for k, model in enumerate(models)]
    grid = {"methods": "iid", "dimensions": [1, 2], "sizes": [2, 4], "repetitions": 2, "integrands": integrands}
    return checked(grid | more, folder, "study")


def levels(folder, study):
    """The one value that each integrand has in all its cells."""
    estimates = xr.load_dataset(carry_out(study, folder / "results" / "study")[1])["estimate"]
    values = [set(estimates.sel(integrand=name).values.ravel()) for name in study.problems]
    return [value for (value,) in values]


def with_path(folder):
    return f"import sys, pathlib\nsys.path.insert(0, str(pathlib.Path(__file__).parent / {folder!r}))\n"


IN_OWN_FOLDER = """\
import os, pathlib
os.chdir(os.path.dirname(__file__))
def level(x):
    return int(pathlib.Path("level").read_text()) + 0 * x[:, 0]
"""
SETTING = "import params\nparams.LEVEL = {}\n" + LEVEL
IN_PACKAGE = LEVEL.replace("import params", "from tools import params")


@pytest.mark.parametrize(
    "files",
    [
        {"a/model.py": LEVEL, "a/params.py": "LEVEL = 1", "b/model.py": LEVEL, "b/params.py": "LEVEL = 2"},
        {"a/model.py": LAZY_LEVEL, "a/params.py": "LEVEL = 1", "b/model.py": LAZY_LEVEL, "b/params.py": "LEVEL = 2"},
        {
            "a/model.py": IN_PACKAGE,
            "a/tools/params.py": "LEVEL = 1",
            "b/model.py": IN_PACKAGE,
            "b/tools/params.py": "LEVEL = 2",
        },
        {
            "a/model.py": with_path("../x") + LEVEL,
            "x/params.py": "LEVEL = 1",
            "b/model.py": with_path("../y") + LEVEL,
            "y/params.py": "LEVEL = 2",
        },
        {"a/model.py": SETTING.format(1), "b/model.py": SETTING.format(2), "params.py": ""},
        {"a/model.py": IN_OWN_FOLDER, "a/level": "1", "b/model.py": IN_OWN_FOLDER, "b/level": "2"},
    ],
    ids=["beside them", "imported in a call", "namespace packages", "by sys.path", "one that both alter", "chdir"],
)
def test_modules_of_one_name_stay_apart(tmp_path, files):
    write(tmp_path, files)
    before = sys.path[:]
    assert levels(tmp_path, study_of(tmp_path, "a/model.py", "b/model.py", methods=["iid", "stratified"])) == [1, 2]
    assert (sys.path, "params" in sys.modules) == (before, False)


def test_a_sampler_and_an_integrand_each_see_their_own(tmp_path):
    points = "import numpy\ndef rule(n, d, rng):\n    import params\n    return numpy.full((n, d), params.LEVEL)\n"
    model = LAZY_LEVEL.replace("0 * x", "x")
    write(
        tmp_path, {"a/points.py": points, "a/params.py": "LEVEL = 0.5", "b/model.py": model, "b/params.py": "LEVEL = 2"}
    )
    sampler = {"points": "a/points.py:rule", "random": False}
    assert levels(tmp_path, study_of(tmp_path, "b/model.py", methods=sampler)) == [2.5]


def test_a_users_module_is_not_mistaken_for_a_library_of_its_name(tmp_path):
    library = sys.modules["textwrap"]
    write(tmp_path, {"model.py": LEVEL.replace("params", "textwrap"), "textwrap.py": "LEVEL = 1"})
    assert levels(tmp_path, study_of(tmp_path, "model.py")) == [1]
    assert sys.modules["textwrap"] is library


def test_a_module_that_is_also_a_plug_in_is_not_run_twice(tmp_path, monkeypatch):
    write(tmp_path, {"model.py": LEVEL, "params.py": "import sys\nLEVEL = sys.runs = sys.runs + 1"})
    monkeypatch.setattr(sys, "runs", 0, raising=False)
    spec = importlib.util.spec_from_file_location("params", tmp_path / "params.py")
    monkeypatch.setitem(sys.modules, "params", importlib.util.module_from_spec(spec))
    spec.loader.exec_module(sys.modules["params"])
    assert levels(tmp_path, study_of(tmp_path, "model.py")) == [1]


HERE = "import importlib.util, pathlib, runpy, sys\nLIB = pathlib.Path(__file__).parents[1] / 'lib'\n"
WAYS_TO_LOAD = {
    "sys.path": "sys.path.insert(0, str(LIB))\nimport shared\nget = lambda: shared.LEVEL",
    "a computed name": "sys.path.append(str(LIB))\nget = lambda: importlib.import_module('sha' + 'red').LEVEL",
    "a spec": "spec = importlib.util.spec_from_file_location('other', LIB / 'shared.py')\n"
    "spec.loader.exec_module(module := importlib.util.module_from_spec(spec))\nget = lambda: module.LEVEL",
    "runpy": "get = lambda: runpy.run_path(str(LIB / 'shared.py'))['LEVEL']",
    "exec": "exec((LIB / 'shared.py').read_text())\nget = lambda: LEVEL",
}


def loading_by(way):
    return f"{HERE}{way}\ndef level(x):\n    return get() + 0 * x[:, 0]\n"


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS_TO_LOAD)
def test_an_edit_is_seen_however_the_file_was_loaded(tmp_path, way):
    write(tmp_path, {"study/model.py": loading_by(WAYS_TO_LOAD[way]), "lib/shared.py": "LEVEL = 1"})
    study, results = study_of(tmp_path / "study", "model.py"), tmp_path / "results" / "study"
    assert levels(tmp_path, study) == [1]
    write(tmp_path, {"lib/shared.py": "LEVEL = 1  # A comment"})
    assert plan(study, results).shards == []
    write(tmp_path, {"lib/shared.py": "LEVEL = 22"})
    assert plan(study, results).reasons == [invalidation.edited("../lib/shared.py", "f0")]
    assert levels(tmp_path, study) == [22]
    write(tmp_path, {"lib/shared.py": "LEVEL = 1"})
    assert plan(study, results).shards == []


def test_so_is_an_edit_in_an_archive(tmp_path):
    way = "sys.path.insert(0, str(LIB) + '.zip')\nimport shared\nget = lambda: shared.LEVEL"
    write(tmp_path, {"study/model.py": loading_by(way)})
    study = study_of(tmp_path / "study", "model.py")
    with zipfile.ZipFile(tmp_path / "lib.zip", "w") as archive:
        archive.writestr("shared.py", "LEVEL = 1")
    assert levels(tmp_path, study) == [1]
    with zipfile.ZipFile(tmp_path / "lib.zip", "w") as archive:
        archive.writestr("shared.py", "LEVEL = 2")
    assert plan(study, tmp_path / "results" / "study").reasons == [invalidation.edited("../lib.zip", "f0")]


def test_a_moved_project_keeps_its_results(tmp_path):
    write(tmp_path / "one", {"study/model.py": loading_by(WAYS_TO_LOAD["sys.path"]), "lib/shared.py": "LEVEL = 1"})
    levels(tmp_path / "one", study_of(tmp_path / "one" / "study", "model.py"))
    moved = shutil.move(tmp_path / "one", tmp_path / "two")
    assert plan(study_of(moved / "study", "model.py"), moved / "results" / "study").shards == []


def test_code_that_a_model_generates_is_not_taken_for_the_users(tmp_path):
    way = "import tempfile\nwith tempfile.TemporaryDirectory() as folder:\n"
    way += (
        "    (file := pathlib.Path(folder, 'made.py')).write_text('LEVEL = 1')\n    made = runpy.run_path(str(file))\n"
    )
    write(tmp_path, {"study/model.py": loading_by(f"{way}get = lambda: made['LEVEL']")})
    assert levels(tmp_path, study_of(tmp_path / "study", "model.py")) == [1]


def test_an_editable_install_is_found_even_once_it_is_imported(tmp_path, monkeypatch):
    write(tmp_path, {"elsewhere/lab.py": "def level(x):\n    return 4 + 0 * x[:, 0]\n"})

    def find_spec(name, path, target=None):
        return importlib.machinery.PathFinder.find_spec(name, [str(tmp_path / "elsewhere")]) if name == "lab" else None

    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, types.SimpleNamespace(find_spec=find_spec)])
    monkeypatch.setitem(sys.modules, "lab", types.ModuleType("lab"))
    assert sources.sources("lab:level", tmp_path) == [tmp_path / "elsewhere" / "lab.py"]
    assert levels(tmp_path, study_of(tmp_path, "lab")) == [4]


@pytest.mark.parametrize("name", ["\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}", "π", "π_1", "ℓ"])
def test_a_parameter_may_have_any_name_that_python_allows(tmp_path, name):
    write(tmp_path, {"model.py": f"def level(x, {name}):\n    return {name} + 0 * x[:, 0]\n"})
    entry = {"function": "model.py:level", "parameters": {name: 2}, "bounds": [0, name], "integral": f"{name}^(d+1)"}
    study = study_of(tmp_path, integrands=entry, dimensions=2)
    assert (levels(tmp_path, study), study.problems["level"].integral(2)) == ([8], 8)
