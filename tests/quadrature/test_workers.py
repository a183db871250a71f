"""Evaluating f in other processes. The scripts have no `__main__` guard, and treat every warning as an error."""

import math
import multiprocessing
import os
import random
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial

import numpy as np
import pytest
from scipy import stats

import extgrid
from extgrid.quadrature.parallel import pools

# Some tests fork on purpose, although the test runner has threads of its own.
pytestmark = pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
once = partial(extgrid.integrate, repetitions=1)


@pytest.fixture(params=["forked", "spawned"])
def either_pool(request, monkeypatch):
    monkeypatch.setattr(pools, "_is_safe_to_fork", lambda: request.param == "forked")
    if request.param == "spawned":
        monkeypatch.delattr(pools, "_forked")


def run_script(folder, code, **modules):
    for name, source in {"script": "import extgrid, multiprocessing, numpy as np\n" + code, **modules}.items():
        (folder / f"{name}.py").write_text(source)
    command = [sys.executable, "-W", "error", "script.py"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    return done.stdout.split()


NOISY_MODEL = """
import os, pathlib, random, time
import numpy as np

at_module_level, legacy, plain = np.random.default_rng(0), np.random.RandomState(1), random.Random(2)

def f(x, generator):
    sources = [np.random, random, at_module_level, legacy, plain, generator]
    with open("draws", "a") as file:
        print(os.getpid(), *(source.random() for source in sources), file=file)
    # Wait for a second process, so that one worker cannot take all of the pieces.
    while len({line.split()[0] for line in pathlib.Path("draws").read_text().splitlines()}) < 2:
        time.sleep(0.01)
    return x[0]
"""
NOISY_SCRIPT = """
import functools, os, model

def count_draws(workers):
    f = functools.partial(model.f, generator=np.random.default_rng(3))
    extgrid.integrate(f, 2, 8, vectorized=False, workers=workers, rng=0)
    print(len(np.unique(np.loadtxt("draws")[:, 1:])))
    os.remove("draws")

np.random.seed(4)
count_draws(2)
with multiprocessing.get_context("fork").Pool(2) as pool:
    count_draws(pool.map)
multiprocessing.set_start_method("spawn")
count_draws(2)
"""


@pytest.mark.slow
def test_no_random_number_is_drawn_twice(tmp_path):
    """Each of 64 evaluations draws from six generators: in a forked pool, in a user's, and in new interpreters."""
    assert run_script(tmp_path, NOISY_SCRIPT, model=NOISY_MODEL) == [str(64 * 6)] * 3


@pytest.mark.slow
def test_a_noisy_function_gets_its_true_error_bar(monkeypatch):
    """Workers take their seeds from the system, so each bound is one that fails with probability below 1e-8."""
    monkeypatch.setattr(pools, "_is_safe_to_fork", lambda: True)
    all_are_busy = multiprocessing.get_context("fork").Barrier(8)

    def f(x):
        all_are_busy.wait(60)
        return x[:, 0] + np.random.standard_normal(len(x))  # noqa: NPY002

    result, deviation = extgrid.integrate(f, 2, 1024, workers=8, rng=0), 1 / math.sqrt(8 * 1024)
    assert abs(result.estimate - 0.5) < 6 * deviation
    assert 0.04 < result.standard_error / deviation < 3  # Seven times its square is χ² with 7 degrees of freedom.


@pytest.mark.slow
@pytest.mark.parametrize(("integrate", "vectorized"), [(extgrid.integrate, False), (extgrid.integrate_adaptive, True)])
def test_either_pool_gives_the_same_for_named_inputs_and_outputs(either_pool, integrate, vectorized):
    def f(load, strength):
        return {"margin": strength - load, "wave": np.exp(1j * load)}

    f.__module__ = "__main__"
    inputs = {"load": stats.norm(2), "strength": stats.uniform(1, 2)}
    run = partial(integrate, f, 2, 3000, distributions=inputs, vectorized=vectorized, rng=4)
    assert run(workers=2) == run()


def test_threads_leave_the_callers_generators_alone():
    generator, state = np.random.default_rng(0), random.getstate()
    with ThreadPoolExecutor(2) as pool:
        once(lambda x: x[:, 0], 2, 64, workers=pool.map)
    assert (generator.random(), random.getstate()) == (np.random.default_rng(0).random(), state)


@pytest.mark.slow
def test_a_function_that_has_used_threads(tmp_path):
    code = """
import numba
from concurrent.futures import ThreadPoolExecutor

@numba.njit(parallel=True)
def compiled(x):
    values = np.empty(len(x))
    for i in numba.prange(len(x)):
        values[i] = x[i, 0]
    return values

threads = ThreadPoolExecutor(1)
for f in (compiled, lambda x: threads.submit(np.sum, x, axis=1).result()):
    print(extgrid.integrate(f, 2, 64, rng=0) == extgrid.integrate(f, 2, 64, rng=0, workers=2))
"""
    assert run_script(tmp_path, code) == ["True", "True"]


@pytest.mark.slow
def test_the_start_method_is_left_open_and_a_lambda_works_under_any(tmp_path):
    code = """
import threading

def run(**options):
    return extgrid.integrate(lambda x: x[:, 0], 2, 64, rng=0, **options)

print(run(workers=2, progress=True) == run(workers=2, progress=True) == run())
threading.Thread(target=threading.Event().wait, daemon=True).start()
print(run(workers=2, progress=True) == run(), multiprocessing.get_start_method(allow_none=True))
multiprocessing.set_start_method("forkserver")
print(run(workers=2) == run())
"""
    assert run_script(tmp_path, code) == ["True", "True", "None", "True"]


@pytest.mark.slow
def test_workers_see_what_the_caller_has_changed(tmp_path):
    model = """
import params
UNSET = object()

def f(x, level=UNSET):
    return 0 * x[:, 0] + (params.LEVEL if level is UNSET else level)
"""
    code = """
import ctypes, math, threading, model, params

def show(f):
    print(extgrid.integrate(f, 2, 64, workers=2).estimate)

math.level = 2  # Only a fork passes on a change to a library.
show(lambda x: 0 * x[:, 0] + math.level)
multiprocessing.set_start_method("spawn")
params.LEVEL = 3
show(model.f)
library = ctypes.CDLL(None)  # It cannot be pickled.
show(lambda x: 0 * x[:, 0] + library.abs(-4))
"""
    assert run_script(tmp_path, code, model=model, params="LEVEL = 1") == ["2.0", "3.0", "4.0"]


def test_without_forks_a_function_that_cannot_be_pickled_is_refused(monkeypatch):
    monkeypatch.setattr(pools, "CAN_FORK", False)
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to another process"):
        once(lambda x: x[:, 0] + lock.locked(), 2, 64, workers=2)


@pytest.mark.slow
def test_an_exception_that_pickle_cannot_rebuild_comes_back(either_pool):
    class Diverged(ArithmeticError):
        def __init__(self, step, size):
            super().__init__(f"step {step} reached {size}")
            self.step, self.unpicklable = step, (k for k in range(step))

    def f(x):
        raise Diverged(3, 1e9)

    f.__module__ = Diverged.__module__ = Diverged.__init__.__module__ = "__main__"  # It stands for a user's script.
    with pytest.raises(Diverged, match=r"^step 3 reached 1000000000\.0$") as caught:
        once(f, 2, 64, workers=2)
    assert caught.value.step == 3
    assert ", in f\n" in str(caught.value.__cause__)  # The cause holds the traceback from the worker.


class TwoArguments(Exception):
    def __init__(self, step, size):
        super().__init__(f"step {step} reached {size}")


class OptionalArgument(TwoArguments):
    def __init__(self, step, size=0):
        super().__init__(step, size)


def fail(kind, x):
    raise kind(3, 7)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [TwoArguments, OptionalArgument])
def test_such_an_exception_comes_back_from_a_users_pool(kind):
    pool = ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
    with pool, pytest.raises(kind, match=r"^step 3 reached 7$"):
        once(partial(fail, kind), 2, 64, workers=pool.map)


@pytest.mark.slow
def test_the_death_of_a_worker_is_explained(either_pool):
    def f(x):
        os._exit(1)

    f.__module__ = "__main__"
    with pytest.raises(BrokenProcessPool, match="a worker process died while it evaluated f"):
        once(f, 2, 64, workers=2)
