"""The names of samplers and integrands in figures and LaTeX tables, with the study's labels applied."""

from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.grid import has_named_problems
from extgrid.figures.names import MAX_PARAMETERS, BriefNames
from extgrid.figures.panels import Panel
from extgrid.settings.figures import Figures, problem_names
from extgrid.settings.parameters import name_with
from extgrid.settings.study import Study


class Labels:
    def __init__(self, study: Study, keys: Figures) -> None:
        self.study, self.keys = study, keys
        self._brief_names = BriefNames(study)
        self._samplers = {(s.curve, s.method_label): s for s in keys.chosen_samplers(study)}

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
        return ", ".join(filter(None, [self.integrand_label(panel), f"d = {panel.d}"]))

    def integrand_label(self, panel: Panel) -> str:
        """Name a panel's integrand with its fixed parameters. Return "" if the name is not worth showing."""
        problem, labels = self.study.problems[panel.integrands[0]], self.keys.labels
        if not has_named_problems(self.study) and problem.name not in labels:
            return ""
        if problem.name in labels and not panel.parameter:
            return labels[problem.name]
        stem = next((name for name in problem_names(self.study, problem)[1:] if name in labels), "")
        family = labels.get(stem, "") + problem.family.removeprefix(stem)
        if panel.others_vary:
            return f"{family} (other parameters vary)"
        if not panel.parameter and len(problem.swept) > MAX_PARAMETERS:
            return self._brief_names.of(problem.name, family)
        held = {labels.get(name, name): value for name, value in problem.swept.items() if name != panel.parameter}
        return name_with(family, held)
