"""Mathematics in a user's labels. With `figures.math`, the text between two dollar signs is a formula."""

import re
from collections.abc import Collection

from extgrid.settings.figures import Figures

FORMULA = re.compile(r"(\$[^$\n]+\$)")


def formulas_in(keys: Figures) -> tuple[set[str], list[str]]:
    """Return the labels' formulas, with their dollar signs: those that Matplotlib can render, and the others."""
    found = [formula for label in keys.labels.values() for formula in FORMULA.findall(label)] if keys.math else []
    faulty = [formula for formula in dict.fromkeys(found) if not _can_be_rendered(formula)]
    return set(found) - set(faulty), faulty


def split(text: str, formulas: Collection[str]) -> list[str]:
    """Cut a text into plain parts, which are at the even places, and any of these formulas, at the odd places."""
    return re.split(f"({'|'.join(map(re.escape, sorted(formulas)))})", text) if formulas else [text]


def _can_be_rendered(formula: str) -> bool:
    from matplotlib.mathtext import MathTextParser  # imported late, because few studies need it for their tables

    try:
        MathTextParser("path").parse(formula)
    except (ValueError, RecursionError):
        return False
    return not formula.endswith(r"\$")  # Matplotlib would take that for a plain dollar sign
