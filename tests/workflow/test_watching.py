"""What a user sees of a run, and does beside it: progress, status, Ctrl-C and cleaning."""

import os
import pty
import re
import signal
import subprocess

import psutil
import pytest
from studies import EXTGRID, PAYOFF, Project, environment, wait_for

# It makes one call for each line that appears in go.txt.
STEPPING = """\
import time
from pathlib import Path

calls = 0


def payoff(x):
    global calls
    calls += 1
    while len(Path("go.txt").read_text()) < calls:
        time.sleep(0.02)
    time.sleep(0.1)
    return x[:, 0]
"""


def command(project, *words, succeeds=True):
    return project.run(command=[*EXTGRID, words[0], "study.yaml", *words[1:]], succeeds=succeeds)


def test_progress_moves_within_a_job_and_status_tells_it_from_outside(tmp_path):
    slow = PAYOFF | {"seconds": 0.01}  # so it is called 128 points at a time
    project = Project(tmp_path, integrands=slow, sizes=2048, repetitions=1, job_seconds=60)
    (tmp_path / "model.py").write_text(STEPPING)
    assert "not started" in command(project, "status")
    (tmp_path / "go.txt").write_text("." * 9)
    process = project.start()
    try:
        status = wait_for(
            lambda: re.search(r"running on .*\n([1-9]\d*) % sampled.*0 of 1 jobs.* left", command(project, "status"))
        )
        assert int(status[1]) <= 51
        assert "is in progress" in command(project, "clean", "--yes", succeeds=False)
    finally:
        (tmp_path / "go.txt").write_text("." * 99)
        output = process.communicate()[0]
    shares = [int(share) for share in re.findall(r"(?m)^ *(\d+) % sampled", output)]
    assert shares == sorted(shares)
    assert 0 < shares[0] < 100
    assert not re.search(r"\r|\x1b|Building DAG|Job stats|steps \(", output)
    assert "Job stats" in next(tmp_path.glob(".snakemake/log/*")).read_text()
    assert "finished, 100 % sampled" in command(project, "status")


@pytest.mark.parametrize(
    ("send", "stop"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGINT), (os.kill, signal.SIGTERM)],
    ids=["from a terminal", "to the run alone", "SIGTERM"],
)
def test_ctrl_c_says_in_one_line_what_is_kept(tmp_path, send, stop):
    project = Project(tmp_path, dimensions=[2, 3])
    (tmp_path / "hold-d3").touch()
    process = project.start(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_for((tmp_path / "holding").exists)
    family = psutil.Process(process.pid).children(recursive=True)
    send(process.pid, stop)
    lines = [line for line in process.communicate(timeout=60)[0].splitlines() if "% sampled" not in line]
    assert lines[1:] == [
        "Interrupted: 50 % of the sampling is kept in results/study/raw; the same command continues from there."
    ]
    assert process.returncode == 130
    wait_for(lambda: not any(map(is_alive, family)), seconds=30)
    assert "not running. 50 % sampled" in command(project, "status")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_terminal_gets_one_bar_and_clean_removes_only_what_is_unused(tmp_path):
    project = Project(tmp_path, dimensions=3, seed=5)
    ours, theirs = pty.openpty()
    subprocess.run(["stty", "cols", "100", "rows", "40"], stdin=theirs, check=True)
    with subprocess.Popen(
        [*EXTGRID, "run", "study.yaml"],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env=environment(TERM="xterm"),
    ):
        os.close(theirs)
        shown = b"".join(iter(lambda: read_or_nothing(ours), b"")).decode()
    os.close(ours)
    assert re.search(r"\r100 % \|█+\| merging", shown)
    assert shown.count("\n") == 1  # the plan's

    project.edit(seed=0)
    project.compute()
    unused = set(project.raw_files())  # of another seed, and of another dimension
    project.edit(dimensions=2)
    project.compute()
    (notes := project.results / "raw" / "notes.txt").write_text("mine")
    (used,), before = set(project.raw_files()) - unused, project.raw_files()
    listed = command(project, "clean").splitlines()
    assert ({tmp_path / line for line in listed[:-1]}, project.raw_files()) == (unused, before)
    assert "removed 2 raw files" in command(project, "clean", "--yes")
    assert (list(project.raw_files()), notes.exists()) == ([used], True)
    assert "nothing to sample" in project.run("--dry-run")


def read_or_nothing(terminal):
    try:
        return os.read(terminal, 4096)
    except OSError:  # once its other end is closed
        return b""


def test_running_from_the_studys_own_folder_samples_nothing_again(tmp_path):
    project = Project(tmp_path / "my-study")
    subprocess.run(
        [*EXTGRID, "run", "my-study/study.yaml", "--", "--until", "merge"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    project.evaluations()
    output = project.sample()
    assert "to continue in the existing one, pass --directory .." in output
    assert project.evaluations() == 0


def test_a_job_that_is_killed_is_reported(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "helper.py").write_text("import os\nSCALE = os.kill(os.getpid(), 9)\n")
    assert "may have been killed, or run out of memory" in project.run(succeeds=False)
