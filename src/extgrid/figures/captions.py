"""The captions of the figures, in plain text."""

from extgrid.figures.grid import Kind, Page
from extgrid.settings.study import Study

# Lines, bands and other marks depend on the data, so each figure's legend explains them instead.
_OF_PAGES = {
    Kind.ERRORS: "{quantity} against the sample size n.",
    Kind.TIME: "{quantity} against the processor time of one repetition, excluding start-up and compilation. "
    "Samplers nearer the lower left are more efficient. Times depend on the machine and its load.",
    Kind.PARAMETER: "The estimate and the {lower} against a swept parameter, at the largest sample size.",
    Kind.CONSTANTS: "{quantity} divided by its rate of convergence, with one marker for each sample size. Further "
    "left is better. A tight cluster means that the sampler converges at that rate.",
    Kind.QQ: "A normal Q-Q plot of the errors of the repetitions, at the largest sample size. Normal errors lie along "
    "the diagonal. Steeper ends indicate heavy tails, and a bow shape indicates skewness.",
    Kind.DISTRIBUTION: "The output's histogram, and the probability that it exceeds each value.",
    Kind.SENSITIVITY: "Sobol' indices. The first-order index is the fraction of the output's variance that is due to "
    "an input alone. The total index also includes its interactions with other inputs.",
    Kind.INPUTS: "The output against each input, with one dot for each evaluation. A steeper or more curved trend "
    "means that the input has a larger main effect.",
}
_OTHERS_HELD = "The other swept parameters are fixed at the values in the title, unless it says that they vary."
_OF_ILLUSTRATIONS = {
    "stages": "The first four stages of the {name} curve, coloured from its start to its end.",
    "lattice": "The positions i/n, mapped into the square by the {name} curve. This is not a rank-1 lattice.",
    "vdc": "The van der Corput sequence, mapped into the square by the {name} curve.",
    "strata": "The strata of equal area into which the {name} curve cuts the square.",
    "scrambled": "The scrambled van der Corput sequence, mapped into the square by the {name} curve.",
    "points": "The points that the {name} method evaluates for its pilot sample, and for its estimate.",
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
