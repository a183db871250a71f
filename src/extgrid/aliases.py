"""Released import paths of modules that now live elsewhere. Old programs and pickles can still use them."""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

# Each old module, with the new homes of its names. All are within `extgrid`.
MOVED = {
    "analysis.cells": ["analysis.combinations"],
    "catalogue.chains.own": ["catalogue.chains.user"],
    "catalogue.measures.suspicions": ["catalogue.measures.flag_reasons"],
    "catalogue.metering": ["catalogue.cpu_timer"],
    "catalogue.methods.own": ["catalogue.methods.user"],
    "catalogue.own_integrands": ["catalogue.user_integrands", "catalogue.user_models", "catalogue.problems"],
    "catalogue.own_subjects": ["catalogue.user_problems"],
    "catalogue.subjects": ["catalogue.problems"],
    "catalogue.table": ["catalogue.registry"],
    "catalogue.user_code": ["user_code.loading", "user_code.tracebacks"],
    "catalogue.user_files": ["user_code.files"],
    "catalogue.user_sources": ["user_code.sources", "user_code.references", "user_code.syntax"],
    "cli": ["commands"],
    "commands.attendant": ["runner.console"],
    "commands.claims": ["runner.run_lock"],
    "commands.dots": ["formats.stipple_output"],
    "commands.export": ["formats.points"],
    "commands.images": ["formats.images"],
    "commands.invocation": ["runner.snakemake_options"],
    "commands.launch": ["runner.launch", "runner.paths"],
    "commands.neighbours": ["runner.neighbours"],
    "commands.reports": ["runner.launch"],
    "commands.snakefile": ["retired"],
    "commands.steps": ["runner.steps", "retired"],
    "digits": ["kernels.digits"],
    "export": ["formats.points"],
    "figures.legends": ["figures.layout"],
    "figures.lettering": ["figures.fonts"],
    "figures.looks": ["figures.series_styles"],
    "figures.plate": ["figures.layout"],
    "figures.sheet": ["figures.layout"],
    "figures.traces": ["figures.series"],
    "figures.view": ["figures.plot_data"],
    "intrinsics": ["kernels.intrinsics"],
    "jit": ["kernels.jit", "kernels.cache"],
    "jobs": ["runner.steps", "retired"],
    "launch": ["runner.launch", "runner.paths", "commands.init"],
    "quadrature.adaptive": ["quadrature.strategies.piecewise", "retired"],
    "quadrature.adaptive.breaks": ["quadrature.strategies.breakpoints"],
    "quadrature.adaptive.columns": ["quadrature.table"],
    "quadrature.adaptive.control": ["quadrature.result", "quadrature.strategy"],
    "quadrature.adaptive.creases": ["quadrature.strategies.piecewise.kink_fit"],
    "quadrature.adaptive.floors": ["quadrature.strategies.piecewise.error_floors"],
    "quadrature.adaptive.ledger": ["quadrature.strategies.piecewise.samples"],
    "quadrature.adaptive.mesh": ["quadrature.strategies.piecewise.mesh"],
    "quadrature.adaptive.noise": ["quadrature.strategies.piecewise.rounding_noise"],
    "quadrature.adaptive.pilot": ["quadrature.strategies.piecewise.fitting", "retired"],
    "quadrature.adaptive.planning": ["quadrature.driver", "quadrature.strategies.piecewise.candidates"],
    "quadrature.adaptive.polynomials": ["quadrature.strategies.piecewise.polynomials"],
    "quadrature.adaptive.refinement": ["quadrature.strategies.piecewise.refinement"],
    "quadrature.adaptive.runs": ["quadrature.strategies.rqmc"],
    "quadrature.adaptive.scout": ["quadrature.pilot_sample"],
    "quadrature.adaptive.sheets": ["quadrature.strategies.piecewise.surfaces"],
    "quadrature.adaptive.strata": ["quadrature.strategies.piecewise.box_strata"],
    "quadrature.adaptive.surrogate": ["quadrature.strategies.piecewise.surrogate"],
    "quadrature.adaptive.tracing": ["quadrature.strategies.piecewise.jump_fit"],
    "quadrature.adaptive.verdicts": ["quadrature.strategies.piecewise.indicators"],
    "quadrature.adaptive.witnesses": ["quadrature.strategies.piecewise.validation"],
    "quadrature.discrete": ["quadrature.domains.discrete"],
    "quadrature.distributions": ["quadrature.domains.distributions"],
    "quadrature.doubts": ["quadrature.diagnostics.warnings"],
    "quadrature.evidence": ["quadrature.diagnostics.summary"],
    "quadrature.findings": ["quadrature.result"],
    "quadrature.pilot": ["quadrature.strategies.piecewise.fitting", "quadrature.strategies.piecewise", "retired"],
    "quadrature.quantiles": ["quadrature.domains.quantiles"],
    "quadrature.strategies.importance.peaks.climb": ["quadrature.strategies.importance.peaks.local_optimization"],
    "quadrature.strategies.importance.peaks.frame": ["quadrature.strategies.importance.peaks.affine_map"],
    "quadrature.strategies.importance.peaks.search": ["quadrature.strategies.importance.peaks.multistart"],
    "quadrature.strategies.importance.peaks.summits": ["quadrature.strategies.importance.peaks.modes"],
    "quadrature.tails": ["quadrature.strategies.importance"],
    "quadrature.tails.clusters": ["quadrature.strategies.importance.clusters"],
    "quadrature.tails.covering": ["quadrature.strategies.importance.covering_normal"],
    "quadrature.tails.fitting": ["quadrature.strategies.importance.mixture_fit"],
    "quadrature.tails.mixture": ["quadrature.strategies.importance.mixture"],
    "quadrature.tails.search": ["quadrature.strategies.importance.search"],
    "quadrature.truncation": ["quadrature.diagnostics.truncation"],
    "quadrature.workers": ["quadrature.parallel", "quadrature.progress"],
    "report.bar": ["runner.console"],
    "report.summary_cells": ["report.summary_tables"],
    "report.terminal": ["runner.messages"],
    "settings.table_cells": ["settings.table_fields"],
    "streams": ["kernels.streams"],
    "study": ["errors"],
    "study.batches": ["planning.jobs"],
    "study.bundle": ["store.source_snapshot"],
    "study.captions": ["figures.captions"],
    "study.causes": ["store.invalidation"],
    "study.checksums": ["store.checksums"],
    "study.columns": ["analysis.columns"],
    "study.digests": ["store.digests"],
    "study.fingerprints": ["store.fingerprints"],
    "study.flags": ["analysis.flags"],
    "study.functions": [
        "user_code.sources",
        "user_code.references",
        "user_code.syntax",
        "user_code.loading",
        "user_code.tracebacks",
    ],
    "study.jobs": ["planning.splitting", "planning.costs"],
    "study.labels": ["store.metadata", "store.validity"],
    "study.layout": ["store.layout"],
    "study.measure": ["runner.sampling.compute", "user_code.warnings", "retired"],
    "study.migration": ["store.migration"],
    "study.migration.inspection": ["store.migration.inspection"],
    "study.migration.origins": ["store.migration.v1_fingerprints"],
    "study.orders": ["planning.plan_file"],
    "study.pages": ["report.pages"],
    "study.paging": ["figures.grid"],
    "study.plan": ["planning.planner", "planning.splitting", "retired"],
    "study.progress": ["runner.sampling.progress"],
    "study.reading": ["settings.reading"],
    "study.reference": ["settings.reference"],
    "study.run": ["retired"],
    "study.samplers": ["catalogue.samplers", "retired"],
    "study.sampling": ["runner.sampling.worker", "retired"],
    "study.seals": ["store.integrity"],
    "study.settings": [
        "settings.study",
        "settings.sections",
        "settings.methods",
        "settings.integrands",
        "settings.figures",
        "settings.loading",
        "retired",
    ],
    "study.shards": ["store.shards"],
    "study.stock": ["store.inventory"],
    "study.stopwatch": ["planning.timing"],
    "study.storage": ["analysis.estimates", "analysis.merging", "retired"],
    "study.tables": ["analysis.tables"],
    "study.theorems": ["report.theorems"],
    "study.theory": ["catalogue.theory", "retired"],
    "study.trial": ["planning.calibration"],
    "study.values": ["settings.values"],
}
# Each old name within those modules, with today's.
RENAMED = {
    "Cause": "Reason",
    "CellError": "LineError",
    "CellReader": "CombinationReader",
    "Climbers": "Iterates",
    "Doubt": "WarningCode",
    "Evidence": "TermSummary",
    "Frame": "AffineMap",
    "JobMaker": "CostModel",
    "Label": "Metadata",
    "Labeller": "Validator",
    "Ledger": "Samples",
    "Lettering": "Fonts",
    "MAX_DIMENSION": "MAX_GRID_DIMENSION",
    "METER": "CPU_TIMER",
    "Meter": "CpuTimer",
    "Own": "UserIntegrand",
    "OwnChain": "UserChain",
    "OwnMethod": "UserMethod",
    "OwnSubject": "UserProblem",
    "Pace": "EvaluationCost",
    "PeakSearch": "ModeSearch",
    "Sheets": "Surfaces",
    "Stock": "Inventory",
    "Subject": "Problem",
    "Summit": "Mode",
    "Table": "Registry",
    "Verdict": "Condition",
    "Verdicts": "Indicators",
    "View": "PlotData",
    "bundle": "take_snapshot",
    "climb": "maximize",
    "cost_of_curvature": "cost_of_hessian",
    "meaning": "digest_of",
    "with_summits_of": "with_modes_of",
}
_HOMES = {f"extgrid.{old}": [f"extgrid.{new}" for new in homes] for old, homes in MOVED.items()}


class Aliases:
    """An import hook. An old module has the names of all its new homes, under their old spellings too."""

    def find_spec(self, name: str, _path: object = None, _target: object = None) -> ModuleSpec | None:
        if name not in _HOMES:
            return None
        return ModuleSpec(name, self, is_package=_is_package(name))  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        """Use Python's default."""

    def exec_module(self, module: ModuleType) -> None:
        homes = [importlib.import_module(name) for name in _HOMES[module.__name__]]
        names = {name: value for home in reversed(homes) for name, value in vars(home).items() if name[:2] != "__"}
        renamed = {old: names[new] for old, new in RENAMED.items() if new in names}
        if len(homes) == 1 and not renamed and not _is_package(module.__name__):
            sys.modules[module.__name__] = homes[0]  # it has only moved, so it is the very same module
        else:
            vars(module).update(renamed | names)

    def get_code(self, name: str) -> CodeType:
        """Return the code of the first new home, so that `python -m` works with an old path."""
        spec: Any = importlib.util.find_spec(_HOMES[name][0])
        return spec.loader.get_code(spec.name)


def _is_package(name: str) -> bool:
    return any(other.startswith(f"{name}.") for other in _HOMES)
