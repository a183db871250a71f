"""What each figure shows, in plain text."""

from extgrid.figures.grid import Kind, Page
from extgrid.settings.study import Study

_OF_PAGES = {
    Kind.ERRORS: "{quantity} against the sample size n. Bands are 95 % bootstrap intervals, and become bars among many "
    "samplers. Black dashed lines have the slopes that theory gives for the samplers named above each panel.",
    Kind.TIME: "{quantity} against the processor time of one repetition, without start-up and compilation. "
    "Lower left is better. Times depend on the machine and its load.",
    Kind.PARAMETER: "The estimate, and the {lower}, against a swept parameter at the largest sample size. "
    "Any other swept parameter is held at the value in the title, unless the title says that they vary.",
    Kind.CONSTANTS: "{quantity} divided by its rate, one dot a sample size. Further left is better, and a tight "
    "cluster has the rate.",
    Kind.DISTRIBUTION: "The output's histogram, and the probability that it exceeds each value. Lines mark the mean, "
    "the quantiles and the thresholds, and bars are 95 % intervals.",
    Kind.SENSITIVITY: "Sobol' indices with 95 % intervals. The first-order index is the share of the output's variance "
    "that an input causes alone, and the total index adds its interactions.",
    Kind.INPUTS: "The output against each input, one dot a run. The steeper or more curved the black line of local "
    "means, the more the input matters by itself.",
}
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
    return f"{caption} {page.note}".strip()


def of_illustration(name: str) -> str:
    curve_or_method, _, kind = name.rpartition("-")
    return _OF_ILLUSTRATIONS[kind].format(name=curve_or_method)
