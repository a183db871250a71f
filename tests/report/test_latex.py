"""The LaTeX tables. They are read back as text, and compiled too if pdflatex is installed."""

import re
import shutil
import subprocess

import pytest
from made_up_tables import own, sweep

from extgrid.catalogue.measures import flag_reasons
from extgrid.report import latex
from extgrid.report.answers import Findings

HOSTILE = [r"\input{/x} 50% #1 a_b & {c} ~^", "[1] <x|y> a--b $5 $6", '* \x1b α µ−Δ "q" !`']
SEVEN = ["scrambled-vdc", "stratified", "iid", "sobol", "owen-sobol", "halton", "latin-hypercube"]


def tables(results):
    return latex.LatexTables(Findings(*results.tables))


def rows(text):
    return [line.removesuffix(r" \\").split(" & ") for line in text.splitlines() if line.endswith(r" \\")]


def test_the_numbers_are_those_of_the_tables_under_the_studys_labels(made_up):
    labels = {"scrambled-vdc": "Grid", "iid": "MC", "smooth": "Sum"}
    results = made_up(methods=["scrambled-vdc", "iid"], dimensions=[2, 3], figures={"labels": labels})
    results.change("curve == 'hilbert'", slope=-1.987, theory=-2.0, variance_reduction=2.64e8)
    made = tables(results.change("curve == 'hilbert' and dimension == 3", flag=flag_reasons.FEW_CARRY))
    assert rows(made.rates()) == [
        ["", "", r"\multicolumn{2}{c}{Grid}", r"\multicolumn{1}{c}{MC}"],
        ["Integrand", "$d$", "slope", "theory", "slope"],
        ["Sum", "2", "$-1.99$", "$-2.00$", "$-1.00$"],
        ["", "3", f"$-1.99${latex.SUSPECT}", "$-2.00$", "$-1.00$"],
    ]
    assert rows(made.variance_reduction())[:2] == [["Integrand", "$d$", "Grid"], ["Sum", "2", r"$2.6\times 10^{8}$"]]
    assert "of Monte Carlo divided by the sampler's" in made.variance_reduction().replace("\n% ", " ")
    assert "question mark" in made.rates()


def test_a_users_text_is_escaped(made_up):
    figures = {"labels": dict(zip("abc", HOSTILE, strict=True))}
    text = tables(made_up(integrands=[own(name) for name in "abc"], figures=figures)).rates()
    assert [row[0] for row in rows(text)[2:]] == [
        r"\textbackslash{}input\{/x\} 50\% \#1 a\_b \& \{c\} \textasciitilde{}\textasciicircum{}",
        r"{[}1{]} \textless{}x\textbar{}y\textgreater{} a-{}-b \$5 \$6",
        r"{*} \textbackslash{}x1b $\alpha$ $\mu$$-$$\Delta$ \texttt{\char34}q\texttt{\char34} !{`}",
    ]


def test_formulas_pass_only_on_request_and_only_if_they_are_mathematics(made_up):
    labels = {"a": r"$\sum_j x_j$ at 5%", "b": r"$\input{x}$"}
    results = made_up(integrands=[own("a"), own("b")], figures={"labels": labels, "math": True})
    names = [row[0] for row in rows(tables(results).rates())[2:]]
    assert names == [r"$\sum_j x_j$ at 5\%", r"\$\textbackslash{}input\{x\}\$"]


def test_a_large_table_is_split_and_loses_nothing_unsaid(made_up, monkeypatch):
    monkeypatch.setattr(latex, "MAX_CASES", 50)
    text = tables(
        made_up(methods=SEVEN, integrands=sweep(k=list(range(60)))).change("dimension > 0", theory=-3.0)
    ).rates()
    assert "These are 50 of 60 cases" in text
    assert text.count("$-1.00$") == text.count("$-3.00$") == 50 * len(SEVEN)
    assert max(len(rows(part)) for part in text.split(r"\medskip")) == 2 + latex.PAGE_ROWS
    assert max(map(len, rows(text))) < 2 + 2 * len(SEVEN)


def test_a_study_with_nothing_to_tabulate_gets_a_comment_that_says_why(made_up):
    text = tables(made_up()).variance_reduction()
    assert re.fullmatch(r"(% .*\n)+", text)
    assert "need another sampler" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_they_compile_and_fit_the_page_of_a_plain_article(made_up, tmp_path):
    labels = dict(zip(["iid", "sobol", "f(k=a)"], HOSTILE, strict=True)) | {"halton": r"$n^{-1} \log n$"}
    results = made_up(methods=SEVEN, integrands=sweep(k=["a", *HOSTILE[1:]]), figures={"labels": labels, "math": True})
    made = tables(results.change("curve == 'hilbert'", theory=-2.0, mse=1e-12, flag=flag_reasons.FEW_CARRY))
    body = "".join(rf"\begin{{center}}{text}\end{{center}}" for text in (made.rates(), made.variance_reduction()))
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8")
    ran = subprocess.run(
        ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"], input=b"", capture_output=True
    )
    assert ran.returncode == 0, ran.stdout
    assert b"Overfull" not in ran.stdout
