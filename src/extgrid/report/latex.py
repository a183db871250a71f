"""latex/rates.tex and latex/variance-reduction.tex: tables to `\\input` into a paper. They need no package."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.formulas import formulas_in, split
from extgrid.figures.grid import has_named_problems
from extgrid.figures.labels import Labels
from extgrid.figures.panels import Panel
from extgrid.report import wording
from extgrid.report.answers import Answer, Findings
from extgrid.report.plain import short_names, visible
from extgrid.report.side_by_side import NOTHING, SLOPE, SMALLER_N, THEORY, SideBySide, in_blocks

MAX_CASES = 1000
PAGE_ROWS = 40  # a longer table goes on in another tabular, since one cannot be broken across pages
LINE_WIDTH = 72  # characters across the text of a standard article; a wider table goes on in another tabular too
COLUMN_GAP = 2.4  # in characters
NAME_WIDTH, HEADING_WIDTH = 40, 8  # in characters; names are shortened, and headings wrapped, to these widths
SUSPECT = r"\rlap{\,?}"
RULE = r"\noalign{\smallskip}\hline\noalign{\smallskip}"  # with room for exponents

_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "#$%&_{}"}
    | {character: f"{{{character}}}" for character in "[]*`"}  # LaTeX could read these as part of the preceding text
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "…": r"\ldots{}"}
    | {"−": "$-$", "≤": r"$\leq$", "≥": r"$\geq$", "∞": r"$\infty$", "√": r"$\surd$", "µ": r"$\mu$"}
    | {
        letter: "$\\" + (str.lower if letter.islower() else str.title)(name.replace("LAMDA", "LAMBDA")) + "$"
        for letter, name in ((letter, unicodedata.name(letter).split()[-1]) for letter in _GREEK)
    }
)


class _Group(NamedTuple):
    """One sampler's columns."""

    title: list[str]  # its lines, escaped
    columns: dict[str, list[str]]
    width: float  # in characters


class LatexTables:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._study, self._numbers = findings, findings.study, SideBySide(findings)
        keys = self._study.figures.model_copy(update={"samplers": []})  # the tables have every sampler
        self._labels, self._formulas = Labels(self._study, keys), formulas_in(keys)[0]

    def rates(self) -> str:
        return self._file([SLOPE, THEORY], "There are no slopes. The column `note` of rates.csv says why.")

    def variance_reduction(self) -> str:
        why_empty = "There are no variance reduction factors, because they need another sampler to compare with."
        return self._file([self._numbers.factor], why_empty)

    def _file(self, headings: Sequence[str], why_empty: str) -> str:
        findings, cases = self._findings, self._numbers.choose(MAX_CASES)
        pages = [cases[start : start + PAGE_ROWS] for start in range(0, len(cases), PAGE_ROWS)]
        tabulars = [tabular for page in pages for tabular in self._tabulars(page, headings)]
        notes = [f"{name}: {meaning}." for name, meaning in self._numbers.legend.items() if name in headings]
        notes += [wording.incomplete_notice(findings), findings.replacement_notice]
        if any(SUSPECT in tabular for tabular in tabulars):
            notes.append("A question mark means that the result is flagged as suspect; index.html says why.")
        if len(cases) < len(findings.answers):
            shown = f"{len(cases):,} of {len(findings.answers):,} cases (integrand and dimension)"
            notes.append(f"These are {shown}. The CSV files contain all of them.")
        notes = [f"{self._study.name}: {wording.outline(self._study)}.", *(notes if tabulars else [why_empty])]
        comments = [f"% {line}\n" for note in notes for line in textwrap.wrap(visible(note), 110)]
        return "".join(comments) + "\\par\\medskip\n".join(tabulars)

    def _tabulars(self, cases: Sequence[Answer], headings: Sequence[str]) -> list[str]:
        names = [self._labels.integrand_label(Panel((a.integrand,), a.dimension)) for a in cases]
        short = short_names((name for name in names if len(split(name, self._formulas)) == 1), NAME_WIDTH)
        names = [short.get(name, name) for name in names]
        keys = {"$d$": [str(answer.dimension) for answer in cases]}
        if has_named_problems(self._study):
            is_first = [k == 0 or cases[k].integrand != cases[k - 1].integrand for k in range(len(cases))]
            entries = [self._escaped(name) if first else "" for name, first in zip(names, is_first, strict=True)]
            keys = {"Integrand": entries} | keys
        groups = [group for sampler in self._study.samplers if (group := self._group(sampler, cases, headings))]
        room = LINE_WIDTH - max(len("Integrand"), *map(self._length, names)) - 2 * COLUMN_GAP - 2
        return [_tabular(keys, block, len(headings) > 1) for block in in_blocks(groups, lambda g: g.width, room)]

    def _group(self, sampler: SamplerName, cases: Sequence[Answer], headings: Sequence[str]) -> _Group | None:
        results = [answer.results[sampler] for answer in cases]
        columns = self._numbers.columns(results, headings)
        if not columns:
            return None
        width = sum(max(map(_printed_length, [heading, *entries])) + COLUMN_GAP for heading, entries in columns.items())
        lines = self._broken(self._labels.sampler_label(sampler, glossed=False), max(width - COLUMN_GAP, HEADING_WIDTH))
        marks = [SUSPECT * bool(result.flags) for result in results]
        typeset = {
            heading: [_number(entry) + mark * (heading != THEORY) for entry, mark in zip(entries, marks, strict=True)]
            for heading, entries in columns.items()
        }
        return _Group(list(map(self._escaped, lines)), typeset, max(width, max(map(self._length, lines)) + COLUMN_GAP))

    def _broken(self, label: str, width: float) -> list[str]:
        """Break a heading into lines after spaces, slashes and hyphens, but never within a formula."""
        words = [""]
        for k, part in enumerate(split(label.replace("\n", " "), self._formulas)):
            first, *others = [part] if k % 2 else re.split(r"(?<=[ /-])", part)
            words[-1:] = [words[-1] + first, *others]
        return ["".join(line).strip() for line in in_blocks(filter(None, words), self._length, width + 1)]

    def _length(self, text: str) -> int:
        """Estimate the width of a text in characters. In a formula, a command counts as one."""
        parts = split(text, self._formulas)
        return sum(len(re.sub(r"(?<=\\)[A-Za-z]+|[$^_{} ]", "", p) if k % 2 else p) for k, p in enumerate(parts))

    def _escaped(self, text: str) -> str:
        """Write a user's text so that LaTeX prints it as it is, except for the labels' formulas."""
        parts = split(visible(text.replace("\n", " ")), self._formulas)
        parts[::2] = [re.sub(r"([-',])(?=\1)", r"\1{}", part.translate(_ESCAPES)) for part in parts[::2]]
        return "".join(parts)


def _tabular(keys: dict[str, list[str]], groups: Sequence[_Group], has_subheadings: bool) -> str:
    titles = [_stacked(group.title, "c" if has_subheadings else "r") for group in groups]
    columns = [*keys.values(), *(entries for group in groups for entries in group.columns.values())]
    if has_subheadings:
        spans = [rf"\multicolumn{{{len(g.columns)}}}{{c}}{{{title}}}" for g, title in zip(groups, titles, strict=True)]
        head = [[""] * len(keys) + spans, [*keys, *(heading for group in groups for heading in group.columns)]]
    else:
        head = [[*keys, *titles]]
    alignment = "l" * (len(keys) - 1) + "r" * (len(columns) - len(keys) + 1)
    rows = [[" & ".join(entries) + r" \\" for entries in part] for part in (head, zip(*columns, strict=True))]
    lines = [rf"\begin{{tabular}}{{{alignment}}}", RULE, *rows[0], RULE, *rows[1], RULE]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _stacked(lines: Sequence[str], alignment: str) -> str:
    body = r"\\ ".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{alignment}@{{}}}}{body}\end{{tabular}}" if len(lines) > 1 else body


def _printed_length(entry: str) -> int:
    return len(re.sub(r"(?<=\d)e", " × 10", entry))


def _number(entry: str) -> str:
    if entry == NOTHING:
        return "--"
    number = re.sub(r"e(-?\d+)", r"\\times 10^{\1}", entry.removesuffix(SMALLER_N))
    return f"${number}$" + r"$^\dagger$" * entry.endswith(SMALLER_N)
