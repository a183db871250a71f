"""What each figure shows, in plain text."""

from extgrid.figures.grid import Kind, Page
from extgrid.settings.study import Study

# Lines, bands and other marks depend on the data, so it is each figure's own legend that explains them.
_OF_PAGES = {
    Kind.ERRORS: "{quantity} against the sample size n.",
    Kind.TIME: "{quantity} against the processor time of one repetition, without start-up and compilation. "
    "Lower left is better. Times depend on the machine and its load.",
    Kind.PARAMETER: "The estimate, and the {lower}, against a swept parameter at the largest sample size.",
    Kind.CONSTANTS: "{quantity} divided by its rate, one dot a sample size. Further left is better, and a tight "
    "cluster has the rate.",
    Kind.QQ: "A normal Q-Q plot of the errors of the repetitions, at the largest sample size. Normal errors lie along "
    "the diagonal. Ends that are steeper are heavy tails, and a bow is skewness.",
    Kind.DISTRIBUTION: "The output's histogram, and the probability that it exceeds each value.",
    Kind.SENSITIVITY: "Sobol' indices. The first-order index is the share of the output's variance that an input "
    "causes alone, and the total index adds its interactions.",
    Kind.INPUTS: "The output against each input, one dot a run. The steeper or more curved the trend, the more the "
    "input matters by itself.",
}
_OTHERS_HELD = "Any other swept parameter is held at the value in the title, unless the title says that they vary."
_OF_ILLUSTRATIONS = {
    "stages": "The first four stages of the {name} curve, coloured from its start to its end.",
    "lattice": "The positions i/n, carried into the square by the {name} curve. This is not a rank-1 lattice.",
    "vdc": "The van der Corput sequence, carried into the square by the {name} curve.",
    "strata": "The strata of equal area into which the {name} curve cuts the square.",
    "scrambled": "The scrambled van der Corput sequence, carried into the square by the {name} curve.",
    "points": "Where the {name} method puts the points of its pilot, and those of its estimate.",
}


def of_page(study: Study, page: Page) -> str:
    names = study.measured.roots if study.figures.rmse else study.measured.quantities
    quantity = " or ".join(names.values())
    caption = _OF_PAGES[page.kind].format(quantity=quantity[0].upper() + quantity[1:], lower=quantity)
    held = _OTHERS_HELD if page.kind is Kind.PARAMETER and len(study.swept) > 1 else ""
    return " ".join(filter(None, [caption, held, page.note]))


def of_illustration(name: str) -> str:
    curve_or_method, _, kind = name.rpartition("-")
    return _OF_ILLUSTRATIONS[kind].format(name=curve_or_method)
