"""The versions of `adaptive` change whenever its numbers do, so that stored results are then sampled again."""

import inspect
import pkgutil
import sys

import numpy as np
import pytest
from scipy import stats
from studies import carry_out, plan

from extgrid.catalogue.methods import METHODS, estimators
from extgrid.catalogue.samplers import SamplerName
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature import driver, strategies
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.strategies.importance import search
from extgrid.settings.loading import checked
from extgrid.store import digests, invalidation

NORMAL = stats.norm()


def radius(x):
    return np.sqrt(((x - 0.41) ** 2).sum(axis=1))


# Each is f, d and n. Together they run every module of the method, which a test below checks. A case is of use only
# if every processor gives it the same pilot, which is not so for a single round jump.
IN_BOXES = {
    "too few for a pilot": (radius, 2, 30),
    "a peak": (lambda x: 1 / (1 + 50 * radius(x) ** 2), 2, 2**9),
    "a slanted kink": (lambda x: np.abs(np.sin(x[:, 0] + 2 * x[:, 1] + x[:, 2] - 1.7)), 3, 2**14),
    "corners": (lambda x: np.abs(x - 0.5) @ [1, 1.3] < 0.37, 2, 2**12),
    "a jump along an axis": (lambda x: (x[:, 0] < 0.37) * radius(x), 4, 2**13),
    "a singularity": (lambda x: (x[:, 0] + x[:, 1]) ** -0.7, 2, 2**11),
    "a line": (lambda x: np.sign(np.sin(1 / x[:, 0])), 1, 2**10),
    "many dimensions": (radius, 8, 2**12),
    "a train of low rank": (lambda x: np.sqrt(1 + radius(x) ** 2), 6, 2**13),
    "a narrow peak": (lambda x: np.exp(-60 * radius(x) ** 2) * (1 + x[:, 0]), 7, 2**13),
    "two outputs": (lambda x: np.stack([radius(x) < 0.3, radius(x)], axis=1), 2, 2**12),
}
UNDER_DISTRIBUTIONS = {
    "an ordinary mean": (lambda x: np.abs(x[:, 0] - x[:, 1]), 2, 2**11),
    "an option": (lambda x: np.maximum(np.exp(x.cumsum(axis=1) / 9).mean(axis=1) - 1, 0), 12, 2**12),
    "a digital option": (lambda x: np.exp(x.cumsum(axis=1) / 9).mean(axis=1) > 1, 12, 2**12),
    "a rare event in the plane": (lambda x: x.sum(axis=1) > 6, 2, 2**13),
    "a weak second region": (lambda x: (x @ [1, 0.1] > 4) | (x @ [-0.2, 1] > 5), 2, 2**12),
    "a rare event in six dimensions": (lambda x: x.sum(axis=1) > 10, 6, 2**13),
    "two regions": (lambda x: np.abs(x[:, 0] + x[:, 1] / 2) > 4.5, 3, 2**13),
    "a usual and a rare output": (lambda x: np.stack([radius(x), x[:, 0] > 4], axis=1), 3, 2**13),
}

# For each version, the difference between two seeds' estimates in each case. It is made of their errors alone, and so
# shows a change that the estimates' leading digits would hide. If these fail, the numbers of `adaptive` have changed:
# raise the version in catalogue/methods/estimators.py, and put the new version and its numbers here.
PINNED_IN_BOXES = {
    3: [0.019623, 0.00046973, 1.8709e-05, 1.8914e-05, 5.3217e-06, 2.9721e-06, 0.0020719, 8.7778e-05, 3.0136e-09,
        1.3146e-07, 3.9368e-05]
}  # fmt: skip
PINNED_UNDER_DISTRIBUTIONS = {
    (3, 4): [0.0022282, 2.1192e-05, 0.00039062, 9.8956e-11, 3.0193e-07, 1.9598e-08, 1.8544e-07, 1.3103e-05]
}


def difference_between_seeds(f, d, n, distributions=None):
    sampler, keys = SamplerName("hilbert", "adaptive"), repetition_keys(2014, 0, 2)
    evaluator = Evaluator(f, d, distributions=distributions)
    first, second = METHODS["adaptive"].column_estimates(sampler, evaluator, [n], keys)[0]
    return float(np.abs(first - second).prod() ** (1 / np.size(first)))


@pytest.fixture(scope="module")
def computed():
    """The numbers of all the cases, and the source files that computing them ran."""
    files = set()
    sys.setprofile(lambda frame, _event, _argument: files.add(frame.f_code.co_filename))
    try:
        in_boxes = [difference_between_seeds(*case) for case in IN_BOXES.values()]
        under_distributions = [difference_between_seeds(*case, NORMAL) for case in UNDER_DISTRIBUTIONS.values()]
    finally:
        sys.setprofile(None)
    return in_boxes, under_distributions, files


def test_the_numbers_are_those_of_todays_versions(computed):
    """Processors differ in the last bits of a fit, which these small differences magnify."""
    in_boxes, under_distributions, _ = computed
    assert in_boxes == pytest.approx(PINNED_IN_BOXES[estimators.ADAPTIVE_VERSION], rel=1e-3, abs=0)
    versions = estimators.ADAPTIVE_VERSION, estimators.IMPORTANCE_SAMPLING_VERSION
    assert under_distributions == pytest.approx(PINNED_UNDER_DISTRIBUTIONS[versions], rel=1e-3, abs=0)


def test_the_cases_run_every_module_of_the_method(computed):
    """So a new strategy needs a case of its own."""
    parts = [info.name for info in pkgutil.walk_packages(strategies.__path__, f"{strategies.__name__}.")]
    without_code = (".tuning", ".peaks")  # The second is a package, whose modules do count.
    modules = [driver, *(pkgutil.resolve_name(name) for name in parts if not name.endswith(without_code))]
    assert [module.__name__ for module in modules if inspect.getfile(module) not in computed[2]] == []


@pytest.fixture
def finished(tmp_path):
    (tmp_path / "model.py").write_text("def rare(x):\n    return x.sum(axis=1) > 10\n")
    integrands = ["cusp", {"function": "model.py:rare", "distributions": "norm"}]
    grid = {"methods": ["adaptive", "iid"], "dimensions": 6, "sizes": 2**11, "repetitions": 2}
    study = checked(grid | {"integrands": integrands}, tmp_path, "study")
    carry_out(study, tmp_path)
    return study


def stale(study, results):
    made = plan(study, results)
    return {(shard.sampler.method, *shard.slugs) for shard in made.shards}, made.reasons


def test_a_new_version_makes_stale_just_the_results_that_rest_on_it(finished, tmp_path, monkeypatch):
    reasons = [invalidation.computed_differently("hilbert/adaptive")]
    monkeypatch.setattr(estimators, "IMPORTANCE_SAMPLING_VERSION", 99)
    assert stale(finished, tmp_path) == ({("adaptive", "rare")}, reasons)
    monkeypatch.setattr(estimators, "ADAPTIVE_VERSION", 99)
    assert stale(finished, tmp_path) == ({("adaptive", "rare"), ("adaptive", "cusp")}, reasons)


@pytest.mark.slow
def test_so_does_an_edit_to_the_route_of_six_dimensions_without_a_new_version(finished, tmp_path, monkeypatch):
    monkeypatch.setitem(digests.versions(), "extgrid", "an upgrade")
    assert stale(finished, tmp_path) == (set(), [])
    monkeypatch.setitem(digests.versions(), "extgrid", "another upgrade")
    monkeypatch.setattr(search, "KEY", 1)
    assert stale(finished, tmp_path)[0] == {("adaptive", "rare")}


def test_and_a_change_to_a_distributions_quantiles(finished, tmp_path, monkeypatch):
    monkeypatch.setitem(digests.versions(), "scipy", "an upgrade")
    monkeypatch.setattr(type(finished.problems["rare"].model.region), "domain", lambda *_: Evaluator(radius, 6).domain)
    assert stale(finished, tmp_path) == (
        {("adaptive", "rare"), ("iid", "rare")},
        [invalidation.computed_differently("rare")],
    )


def test_a_study_runs_it_in_more_dimensions_than_the_curve_has(tmp_path):
    grid = {"methods": "adaptive", "integrands": "smooth", "dimensions": 70, "sizes": [16, 256], "repetitions": 2}
    study = checked(grid, tmp_path, "study")
    assert stale(study, tmp_path)[0] == {("adaptive", "smooth")}
    carry_out(study, tmp_path)
    assert stale(study, tmp_path) == (set(), [])
