"""What a run prints fits the terminal."""

import json
import os
import pty
import subprocess
import termios

import pytest
from studies import EXTGRID, environment

from extgrid.runner import messages
from extgrid.settings.study import Study
from extgrid.store.layout import Layout


@pytest.mark.slow
def test_an_error_is_broken_between_words_in_a_terminal_and_not_at_all_in_a_pipe(tmp_path):
    (tmp_path / "study.yaml").write_text("{integrands: smooth, dimensions: 2, sizes: 4, methods: sobel}")
    command, options = [*EXTGRID, "run", "study.yaml"], {"cwd": tmp_path, "env": environment(), "check": False}
    piped = subprocess.run(command, capture_output=True, text=True, **options).stderr
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(command, stderr=terminal, **options)
    shown = os.read(screen, 10_000).decode()
    os.close(screen), os.close(terminal)
    assert max(map(len, piped.splitlines())) > 160
    assert max(map(len, shown.splitlines())) <= 80
    assert shown.split() == piped.split()


@pytest.mark.parametrize(("columns", "chosen"), [(60, 80), (80, 80), (119, 100), (120, 120), (300, 120)])
def test_a_run_ends_with_the_widest_summary_that_fits(columns, chosen, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", str(columns))
    layout = Layout(Study(integrands="smooth", dimensions=2, sizes=1))
    layout.state.mkdir(parents=True)
    layout.summary.write_text("of an earlier release")
    assert "\nof an earlier release\n" in messages.outcome(layout, is_complete=True)
    layout.summaries_by_width.write_text(json.dumps({width: f"for {width}" for width in (80, 100, 120)}))
    assert f"\nfor {chosen}\n" in messages.outcome(layout, is_complete=True)
