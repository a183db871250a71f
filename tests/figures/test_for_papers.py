"""Fonts that publishers accept, drawing in the caller's axes, and mathematics in labels."""

import io
import re

import matplotlib as mpl
import pytest
from figures.made_up import faults, labels, line_of, made_up, notes, plotted, study_of
from made_up_tables import own, sweep
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text

from extgrid.figures import draw, plot
from extgrid.store.layout import Layout

BROKEN = r"$\frac{$"


def font_types(pdf):
    return set(re.findall(rb"/Subtype /(Type3|CIDFontType2)", pdf.getvalue()))


def is_mathematics(text):
    return text.get_parse_math() and mpl.cbook.is_math_text(text.get_text())


@pytest.mark.parametrize("make", [plotted, lambda study: draw(Layout(study), "hilbert-lattice")], ids=["plot", "curve"])
def test_a_plain_savefig_embeds_truetype_and_changes_no_setting(make):
    make(study_of()).savefig(pdf := io.BytesIO(), format="pdf")
    assert font_types(pdf) == {b"CIDFontType2"}
    assert mpl.rcParams["pdf.fonttype"] == 3


def test_the_pages_of_one_pdf_are_written_for_the_fonts_that_it_gets():
    with mpl.rc_context({"pdf.compression": 0}), PdfPages(pdf := io.BytesIO()) as pages:
        pages.savefig(plotted(study_of()))
    assert font_types(pdf) == {b"Type3"}
    assert b"\x00s\x00m" not in pdf.getvalue()  # as "smooth" would be written for TrueType


def test_it_draws_in_the_callers_axes_and_nowhere_else():
    figure = Figure(figsize=(9, 4), layout="constrained")
    other, *ours = figure.subplots(1, 3)
    other.set_title("$x^2$")
    study = study_of(methods=["stratified", "iid"], dimensions=[2, 3])
    assert plotted(study, ax=ours) is figure
    assert [axes.get_title() for axes in figure.axes] == ["$x^2$", "smooth, d = 2", "smooth, d = 3"]
    assert (len(other.lines), figure.legends, figure.texts, tuple(figure.get_size_inches())) == (0, [], [], (9, 4))
    assert list(line_of(ours[1], "iid").get_ydata()) == list(line_of(plotted(study).axes[1], "iid").get_ydata())
    assert labels(ours[0].get_legend())[:2] == ["hilbert/stratified", "iid"]
    assert any(text.get_text().startswith("slope −2: ") for text in ours[0].findobj(Text))
    assert ours[0].title.get_fontfamily()[0] == "sans-serif"


@pytest.mark.parametrize(("kind", "count"), [("errors", 1), ("time", 1), ("constants", 1), ("parameter", 2)])
def test_a_users_text_stays_text_in_the_callers_axes(kind, count):
    study = study_of(integrands=sweep(k=[BROKEN, "b"]))
    figure = Figure(figsize=(9, 4))
    chosen = {} if kind == "parameter" else {"integrands": next(iter(study.problems))}
    names = {"f": BROKEN, "k": BROKEN, "scrambled-vdc": BROKEN}
    plotted(study, kind, ax=figure.subfigures().subplots(1, count), labels=names, **chosen)
    figure.draw_without_rendering()
    assert BROKEN in figure.axes[0].get_title()


def test_notes_on_the_data_become_warnings_in_the_callers_axes():
    errors, rates, _ = made_up(study := study_of())
    with pytest.warns(UserWarning, match="failed evaluations that were replaced"):
        plot(study, errors.assign(failures=1), rates, ax=Figure().subplots())


@pytest.mark.parametrize(
    ("choices", "error", "message"),
    [
        ({}, ValueError, "needs 2 axes, not 1.*`dimensions`"),
        ({"size": (4, 4)}, ValueError, "size: cannot be used with `ax`"),
        ({"ax": "left"}, TypeError, "must be a Matplotlib Axes"),
        ({"labels": {"smooth": r"$\nonsense$"}, "math": True}, ValueError, r"cannot render the formula \$\\nonsense\$"),
    ],
)
def test_refusals_leave_the_axes_empty(choices, error, message):
    axes = Figure().subplots()
    with pytest.raises(error, match=message):
        plotted(study_of(dimensions=[2, 3]), **{"ax": axes} | choices)
    assert (len(axes.lines), axes.get_title()) == (0, "")


def test_mathematics_is_set_on_request_and_only_in_labels():
    names = {"scrambled-vdc": r"$H(a_i)$, costs 5$", "f": r"$\sum_j x_j$"}
    study = study_of(integrands=own(parameters={"unit": ["$a$", "b"]}), figures={"labels": names})
    plain, figure = plotted(study), plotted(study, math=True)
    assert not any(map(is_mathematics, plain.findobj(Text)))
    title, entry = figure.axes[0].title, figure.legends[0].get_texts()[0]
    assert all(map(is_mathematics, [title, entry]))
    assert (title.get_text(), entry.get_text()) == (r"$\sum_j x_j$(unit=\$a\$), d = 2", r"$H(a_i)$, costs 5\$")
    assert faults(figure) == []


def test_a_long_label_is_wrapped_between_its_formulas():
    formula = r"$\exp (x_1 / x_2 + x_3)$"
    figure = plotted(study_of(), labels={"smooth": " and ".join([formula] * 4)}, math=True, size=(3, 3))
    lines = figure.axes[0].get_title().split("\n")
    assert len(lines) > 1
    assert sum(line.count(formula) for line in lines) == 4
    assert faults(figure) == []


def test_a_faulty_formula_in_a_study_is_shown_as_written_and_noted():
    figure = plotted(study_of(figures={"labels": {"smooth": BROKEN}, "math": True}))
    figure.draw_without_rendering()
    assert figure.axes[0].get_title() == f"{BROKEN}, d = 2"
    assert f"cannot render the formula {BROKEN}" in notes(figure)
