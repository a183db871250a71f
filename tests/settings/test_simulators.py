"""How kept evaluations, statistics and the handling of failures must fit the rest of a study."""

from pathlib import Path

import pytest

from extgrid.errors import StudyError
from extgrid.settings.loading import checked

KEPT = {"keep_evaluations": True}


def study_with(entry, **settings):
    return checked({"dimensions": 2, "sizes": 4, "integrands": {"function": "m.py:f"} | entry} | settings, Path(), "s")


def test_statistics_change_the_default_method():
    assert study_with({"statistics": {}}).as_run()["methods"] == ["owen-sobol"]
    assert study_with({"statistics": {}}, methods="iid").as_run()["methods"] == ["iid"]
    assert study_with(KEPT).as_run()["methods"] == ["scrambled-vdc"]


@pytest.mark.parametrize("entry", [KEPT, {"statistics": {}}, {"retries": 1}, {"on_failure": 0}])
def test_they_need_points_that_do_not_depend_on_the_function(entry):
    with pytest.raises(StudyError, match=f"`{next(iter(entry))}` cannot be used with the method adaptive"):
        study_with(entry, methods=["iid", "adaptive"])
    with pytest.raises(StudyError, match="needs `measure: error`"):
        study_with(entry, measure="discrepancy")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"bounds": [0, "top"], "parameters": {"top": [1, float("inf")]}}, r"f\(top=Infinity\).*infinite `bounds`"),
        ({"inputs": {"point": "norm"}}, "rename 'point'"),
        ({"outputs": ["failed"]}, "rename 'failed'"),
        ({"outputs": ["x1"]}, "both an input and an output called 'x1'"),
        ({"inputs": {"value": "norm"}}, "both an input and an output called 'value'"),
        ({"inputs": {"a" * 300: "norm"}}, "cannot store the name"),
        ({"inputs": {"e\u0301": "norm"}}, "cannot store the name"),
    ],
)
def test_some_integrands_are_refused_only_if_their_evaluations_are_kept(entry, message):
    study_with(entry)
    with pytest.raises(StudyError, match=message):
        study_with(entry | KEPT)


def test_indices_need_independent_inputs():
    joint = {"distributions": "multivariate_normal([0, 0])"}
    study_with(joint | {"statistics": {"quantiles": 0.5}})
    with pytest.raises(StudyError, match="need independent inputs"):
        study_with(joint | {"statistics": {"sensitivity": True}})
