import ast

import pytest

from extgrid.user_code import sources, syntax


def test_a_users_imports_are_followed_but_not_into_installed_code(tmp_path):
    files = {
        "model.py": "import numpy\nfrom lab import payoff\n",
        "lab/__init__.py": "from .prices import payoff\n",
        "lab/prices.py": "def payoff(x):\n    from . import rates\n    import shared\n",
        "lab/rates.py": "",
        "shared.py": "",
    }
    (tmp_path / "lab").mkdir()
    for name, text in (files | {"unused.py": ""}).items():
        (tmp_path / name).write_text(text)
    assert set(sources.sources("model.py:payoff", tmp_path)) == {tmp_path.resolve() / name for name in files}
    assert set(sources.sources("lab.prices:payoff", tmp_path)) == {
        tmp_path.resolve() / name for name in list(files)[1:]
    }


CODE = """\
import math

RATE = 1


def payoff(x, scale=2, *more):
    if x is None:
        return f"{RATE}"
    y = x + 1
    return {"a": y, **dict(more)}
"""


def meaning(tmp_path, text, name="model.py", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    sources.forget()
    return sources.digest_of(tmp_path / name)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("import math", '# A model\n"""Of prices."""\n\n\nimport math  # é'),
        ("*more):", '*more):\n    """The payoff."""'),
        ("RATE = 1", 'RATE = 0x01\n"""A year."""'),
        ("x + 1", "(\n        (x)\n        +1\n    )"),
        ('"a"', "u'a'"),
        ("\n", "\r\n"),
        ("    ", "\t"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_comments_docstrings_and_layout_mean_nothing(tmp_path, old, new, encoding):
    assert old in CODE
    assert meaning(tmp_path, CODE.replace(old, new), encoding=encoding) == meaning(tmp_path, CODE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("RATE = 1", f"RATE = {value}") for value in ("1.0", "True", "'1'", "None", "[]", "()", "'None'", "-1")),
        ("x + 1", "1 + x"),
        ("x + 1", "x - 1"),
        ("    y = x + 1", "        y = x + 1"),
        ("scale=2, *more", "*more, scale=2"),
        ('"a"', '"A"'),
        ('f"{RATE}"', 'f"{RATE} "'),
        ('f"{RATE}"', 'f"{RATE!r}"'),
        ("is None", "is not None"),
        ("import math", "import math as m"),
        ("import math", "import math\nf'{print()}'"),
    ],
)
def test_every_other_edit_counts(tmp_path, old, new):
    assert meaning(tmp_path, CODE.replace(old, new)) != meaning(tmp_path, CODE)


def test_every_byte_of_data_counts(tmp_path):
    assert meaning(tmp_path, "1 # a", "data.csv") != meaning(tmp_path, "1 # b", "data.csv")


def test_generated_code_may_be_long(tmp_path):
    terms = " + ".join(["x"] * 900)
    assert meaning(tmp_path, f"y = {terms} + 0x{'f' * 5000}") != meaning(tmp_path, f"y = {terms} + 0x{'f' * 4999}e")


def test_the_digest_is_the_same_in_every_version_of_python(tmp_path):
    """Raw files hold these digests. If this fails, mend the code and leave the value."""
    assert meaning(tmp_path, CODE)[:16] == "b235a959128d2463"


def test_a_file_is_checked_for_its_function_whatever_the_case_of_its_ending(tmp_path):
    (tmp_path / "MODEL.PY").write_text(CODE)
    (tmp_path / "empty.py").touch()
    assert sources.sources("MODEL.PY:payoff", tmp_path) == [tmp_path.resolve() / "MODEL.PY"]
    with pytest.raises(ValueError, match="unknown function 'payoff'"):
        sources.sources("empty.py:payoff", tmp_path)


def test_so_is_that_of_an_f_string_whose_format_has_a_field(tmp_path):
    assert meaning(tmp_path, 'f"{x:{w}}"')[:16] == "e90c30454bcdbf23"


def test_the_empty_texts_that_some_versions_leave_in_an_f_string_do_not_count(tmp_path, monkeypatch):
    expected, tree = meaning(tmp_path, 'f"{x:{w}}"'), ast.parse('f"{x:{w}}"')
    format_spec = tree.body[0].value.values[0].format_spec
    format_spec.values = [ast.Constant(""), *format_spec.values, ast.Constant("")]
    monkeypatch.setattr(syntax, "parse", lambda _file: tree)
    assert meaning(tmp_path, "") == expected
