"""The tutorial on a simulator, including its step on Slurm."""

import pytest
from tutorials import follow

pytestmark = pytest.mark.slurm


def test_the_tutorial_on_a_simulator(cluster, tmp_path):
    assert follow("simulator-tutorial.md", tmp_path) == [0, 1, 0, 0, 0, 0, 0]
    assert cluster.queue("%T", "--states=all").count("COMPLETED") > 1
    assert (tmp_path / "inputs.png").read_bytes().startswith(b"\x89PNG")
