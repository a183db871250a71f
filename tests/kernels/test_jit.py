import os
import subprocess
import sys

CODE = """
from extgrid.kernels import streams
keys = streams.repetition_keys(1, 0, 3)
print(keys.sum(), "loaded" if streams._repetition_keys.stats.cache_hits else "compiled")
"""


def start(cache, **more):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | more
    return subprocess.Popen([sys.executable, "-c", CODE], env=environment, stdout=subprocess.PIPE, text=True)


def finish(process):
    output = process.communicate()[0].split()
    assert process.returncode == 0
    return output


def test_jobs_that_start_together_compile_once(tmp_path):
    values, how = zip(*map(finish, [start(tmp_path) for _ in range(4)]), strict=True)
    assert len(set(values)) == 1
    assert sorted(how) == ["compiled", "loaded", "loaded", "loaded"]


def test_a_damaged_cache_mends_itself(tmp_path):
    value, _ = finish(start(tmp_path))
    for ending in ("nbc", "nbi"):
        (file,) = tmp_path.rglob(f"*.{ending}")
        file.write_bytes(file.read_bytes()[:50])
        assert [finish(start(tmp_path)) for _ in range(3)][::2] == [[value, "compiled"], [value, "loaded"]]


def test_it_falls_back_when_the_usual_folders_cannot_be_made(tmp_path):
    blocked = tmp_path / "a file"
    blocked.touch()
    finish(start(blocked, XDG_CACHE_HOME=str(blocked), TMPDIR=str(tmp_path)))
    assert list(tmp_path.glob("extgrid-*/*/*/*.nbc"))
