"""Short names for the integrands of a sweep over many parameters."""

from collections import Counter

from extgrid.settings.parameters import name_with
from extgrid.settings.study import Study

MAX_PARAMETERS = 4  # a name with more is abbreviated
KEPT_PARAMETERS = 2
NUMBERING_NOTE = "#3 in a name means the third set of parameter values in its sweep. errors.csv has the full names."


class BriefNames:
    """Abbreviates a name to the integrand's number in its sweep and its first parameters: `f #3 (a=1, b=2, …)`."""

    def __init__(self, study: Study) -> None:
        self._problems = study.problems
        self._numbers: dict[str, int] = {}
        counts: Counter[str] = Counter()
        for name, problem in study.problems.items():
            if len(problem.swept) > MAX_PARAMETERS:
                counts[problem.family] += 1
                self._numbers[name] = counts[problem.family]

    @property
    def note(self) -> str:
        """Return the sentence that explains the abbreviation, or "" if no name is abbreviated."""
        return NUMBERING_NOTE if self._numbers else ""

    def of(self, name: str, family: str | None = None) -> str:
        """Return an integrand's short name. `family`, if given, replaces the part before the parameters."""
        problem = self._problems[name]
        family = problem.family if family is None else family
        if name not in self._numbers:
            return family + name.removeprefix(problem.family)
        first = dict(list(problem.swept.items())[:KEPT_PARAMETERS])
        return name_with(f"{family} #{self._numbers[name]} ", first).removesuffix(")") + ", …)"
