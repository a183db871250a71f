import os
import pickle
import subprocess
import sys

import pytest

from extgrid.kernels import streams
from extgrid.locks import exclusive

CODE = """
from extgrid import locks
from extgrid.kernels import streams
{first}
keys = streams.repetition_keys(1, 0, 3)
print(keys.sum(), "loaded" if streams._repetition_keys.dispatcher.stats.cache_hits else "compiled")
"""


def start(cache, first="", **more):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | more
    command = [sys.executable, "-c", CODE.format(first=first)]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def finish(process):
    output = process.communicate(timeout=120)[0].split()
    assert process.returncode == 0
    return output


@pytest.mark.slow
def test_jobs_that_start_together_compile_once(tmp_path):
    values, how = zip(*map(finish, [start(tmp_path) for _ in range(4)]), strict=True)
    assert len(set(values)) == 1
    assert sorted(how) == ["compiled", "loaded", "loaded", "loaded"]


@pytest.mark.slow
def test_a_damaged_cache_mends_itself(tmp_path):
    value, _ = finish(start(tmp_path))
    for ending in ("nbc", "nbi"):
        (file,) = tmp_path.rglob(f"*.{ending}")
        file.write_bytes(file.read_bytes()[:50])
        assert [finish(start(tmp_path)) for _ in range(3)][::2] == [[value, "compiled"], [value, "loaded"]]


@pytest.mark.slow
def test_it_falls_back_when_the_usual_folders_cannot_be_made(tmp_path):
    blocked = tmp_path / "a file"
    blocked.touch()
    finish(start(blocked, XDG_CACHE_HOME=str(blocked), TMPDIR=str(tmp_path)))
    assert list(tmp_path.glob("extgrid-*/*/*/*.nbc"))


@pytest.mark.slow
def test_a_stopped_holder_of_the_lock_hangs_nobody(tmp_path):
    value, _ = finish(start(tmp_path))
    (lock,) = tmp_path.rglob("lock")
    with exclusive(lock, wait=False):
        assert finish(start(tmp_path, "locks.LONGEST_WAIT = 1e9")) == [value, "loaded"]
        for file in tmp_path.rglob("*.nbc"):
            file.unlink()
        assert finish(start(tmp_path, "locks.LONGEST_WAIT = 0.1")) == [value, "compiled"]
        assert finish(start(tmp_path, "locks.LONGEST_WAIT = 1e9")) == [value, "loaded"]


@pytest.mark.slow
def test_variants_of_a_kernel_share_no_file(tmp_path):
    """Processes that write one index without a lock could each take the other's code for their own."""
    finish(start(tmp_path, "import numpy as np; streams._repetition_keys(np.uint64(1), np.int32(0), 3)"))
    assert len(list(tmp_path.rglob("*.nbi"))) == len(list(tmp_path.rglob("*.1.nbc"))) == 2


@pytest.mark.slow
def test_a_process_that_calls_no_kernel_does_not_import_numba():
    modules = "extgrid.runner.launch, extgrid.runner.snakefile, extgrid.figures.drawing, extgrid.report.index"
    code = f"import sys, {modules}; print('numba' in sys.modules); extgrid.sample(1, 1); print('numba' in sys.modules)"
    assert finish(subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True)) == [
        "False",
        "True",
    ]


def test_a_kernel_is_pickled_by_its_name():
    assert pickle.loads(pickle.dumps(streams.jitter)) is streams.jitter
