import json
import os
import socket
import subprocess
import sys
import time

import pytest

from extgrid.errors import StudyError
from extgrid.runner import run_lock as module
from extgrid.runner.run_lock import LOCK, holder_of, run_lock


def leave_lock(results, host, process, age=0.0):
    (results / LOCK).parent.mkdir(exist_ok=True)
    (results / LOCK).write_text(json.dumps([host, process]))
    os.utime(results / LOCK, (time.time() - age,) * 2)


def test_a_second_run_is_refused_until_the_first_has_ended(tmp_path, capsys):
    with run_lock(tmp_path):
        with pytest.raises(StudyError, match="another run"), run_lock(tmp_path):
            pass
        assert holder_of(tmp_path) == (socket.gethostname(), os.getpid())
    with run_lock(tmp_path):
        assert capsys.readouterr().err == ""
    assert holder_of(tmp_path) is None


def test_the_lock_of_a_dead_run_is_void_even_if_its_number_is_in_use_again(tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    for process, age in [(ended.pid, 0), (os.getpid(), 10**8)]:
        leave_lock(tmp_path, socket.gethostname(), process, age)
        with run_lock(tmp_path):
            assert holder_of(tmp_path).process == os.getpid()


def test_a_run_on_another_machine_is_known_by_its_heartbeat(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(module, "HEARTBEAT_SECONDS", 0.2)
    monkeypatch.setattr("socket.gethostname", lambda: "login1")
    with run_lock(tmp_path):
        monkeypatch.setattr("socket.gethostname", lambda: "login2")
        with pytest.raises(StudyError, match=r"in progress .* on login1"), run_lock(tmp_path):
            pass

    leave_lock(tmp_path, "login1", 1, age=module.EXPIRY_SECONDS - 1)
    with run_lock(tmp_path):
        assert holder_of(tmp_path).host == "login2"
    assert "whether the run on login1 is alive" in capsys.readouterr().err
