"""What a figure of any kind knows: its page, its fonts, and what to call its samplers and panels."""

from collections.abc import Iterator

from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.fonts import Fonts
from extgrid.figures.grid import Page, has_named_problems
from extgrid.figures.names import MOST_PARAMETERS, BriefNames
from extgrid.figures.panels import Panel
from extgrid.settings.figures import Figures, problem_names
from extgrid.settings.parameters import name_with
from extgrid.settings.study import Study


class PageData:
    fonts: Fonts  # a subclass sets them, once it knows its texts

    def __init__(self, study: Study, keys: Figures, page: Page) -> None:
        self.study, self.keys, self.page = study, keys, page
        self._brief_names = BriefNames(study)
        self._samplers = {(s.curve, s.method_label): s for s in keys.chosen_samplers(study)}

    @property
    def notes(self) -> Iterator[str]:
        """The notes that apply to a figure of any kind."""
        yield self.page.note
        if not self.fonts.is_installed:
            yield f"The font {self.keys.font.family} is not installed."
        if self.fonts.missing:
            yield "No installed font has the characters shown as boxes; install one, or rename with figures.labels."

    def sampler_label(self, sampler: SamplerName, glossed: bool = True) -> str:
        """Name a sampler with the user's labels. With `glossed`, explain a built-in name that could mislead."""
        labels = self.keys.labels
        if sampler.label in labels:
            return labels[sampler.label]
        base = sampler.method_label.removeprefix(sampler.method)
        method = labels.get(sampler.method_label, labels.get(sampler.method, sampler.method) + base)
        is_renamed = method != sampler.method_label
        has_one_curve = len({s.curve for s in self._samplers.values() if s.curve}) == 1
        if not sampler.curve or (is_renamed and has_one_curve and sampler.curve not in labels):
            return method
        gloss = sampler.record.look.gloss if glossed and not is_renamed else ""
        return f"{labels.get(sampler.curve, sampler.curve)}/{method}" + (f" ({gloss})" if gloss else "")

    def title(self, panel: Panel) -> str:
        """Name a panel by its integrand, the parameters that it holds fixed, and its dimension."""
        problem, labels = self.study.problems[panel.integrands[0]], self.keys.labels
        if not has_named_problems(self.study) and problem.name not in labels:
            return f"d = {panel.d}"
        if problem.name in labels and not panel.parameter:
            return f"{labels[problem.name]}, d = {panel.d}"
        stem = next((name for name in problem_names(self.study, problem)[1:] if name in labels), "")
        family = labels.get(stem, "") + problem.family.removeprefix(stem)
        if panel.others_vary:
            return f"{family} (other parameters vary), d = {panel.d}"
        if not panel.parameter and len(problem.swept) > MOST_PARAMETERS:
            return f"{self._brief_names.of(problem.name, family)}, d = {panel.d}"
        held = {labels.get(name, name): value for name, value in problem.swept.items() if name != panel.parameter}
        return f"{name_with(family, held)}, d = {panel.d}"
