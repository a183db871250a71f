import errno
import fcntl

import pytest

from extgrid.errors import StudyError
from extgrid.runner.run_lock import claim


def test_a_second_run_is_refused_until_the_first_has_ended(tmp_path, capsys):
    with claim(tmp_path, tmp_path), pytest.raises(StudyError, match="another run"), claim(tmp_path, tmp_path):
        pass
    with claim(tmp_path, tmp_path):
        assert capsys.readouterr().err == ""


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_pointed_out(tmp_path, capsys, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with claim(tmp_path, tmp_path):
        assert "without locks" in capsys.readouterr().err


def test_a_run_on_another_machine_is_pointed_out_where_locks_do_not_reach_it(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    monkeypatch.setattr("socket.gethostname", iter(["login1", "login2"]).__next__)
    with claim(tmp_path, tmp_path), claim(tmp_path, tmp_path):
        assert "a run on login1 has not ended" in capsys.readouterr().err
