"""The tutorials print what they show. tests/cluster follows the second one to its end."""

from tutorials import follow


def test_the_tutorial_on_samplers(tmp_path):
    assert follow("tutorial.md", tmp_path) == [0, 0, 0, 0]
    assert (tmp_path / "basket.pdf").read_bytes().startswith(b"%PDF")


def test_the_tutorial_on_a_simulator_until_it_needs_a_cluster(tmp_path):
    assert follow("simulator-tutorial.md", tmp_path, until="## 6.") == [0, 1, 0, 0]
