"""The commands that the workflow's rules call: `python -m extgrid.runner.steps STEP ARGUMENT…`.

Each step imports only what it uses, because imports are most of a small study's time.
"""

import atexit
import contextlib
import gc
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from extgrid.errors import StudyError
from extgrid.files import hash_of, replacing, write_text
from extgrid.planning.plan_file import PlanFile
from extgrid.runner.sampling.files import JobFolder

COMMAND = [sys.executable, "-P", "-m", "extgrid.runner.steps"]
THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")
# The summary is stored for each of these, so that a run can fit it to the terminal without loading the tables.
TERMINAL_WIDTHS = (80, 100, 120, 160)
LATENCY_SECONDS = 60  # how long a file written by another machine may take to appear on a shared disk
# The numbers of new objects between garbage collections. Few steps reach the first. A worker has a lower one, because
# it runs for long, and the user's code may leave large arrays in reference cycles.
GC_THRESHOLD, WORKER_GC_THRESHOLD = 500_000, 50_000


def plan(settings_file: str) -> None:
    from extgrid.runner.plan_step import PlanSettings, write_plan

    write_plan(PlanSettings(*json.loads(Path(settings_file).read_bytes())["settings"]))


def preview(settings_file: str) -> None:
    """Print the plan for a dry run, in which Snakemake does not run the checkpoint."""
    from extgrid.runner.plan_step import PlanSettings, announce
    from extgrid.settings.study import Study

    settings = PlanSettings(*json.loads(Path(settings_file).read_bytes())["settings"])
    announce(Study.model_validate(settings.study), settings)


def sample(plan_file: str, number: str) -> None:
    from extgrid.runner.sampling.job import run_job

    if not run_job(JobFolder(Path(plan_file).parent), int(number), [*COMMAND, "work", plan_file, number]):
        sys.exit(1)


def work(plan_file: str, number: str) -> None:
    """Run the worker process of `sample`."""
    from extgrid.kernels.cache import ignore_other_caches
    from extgrid.runner.sampling import worker

    gc.set_threshold(WORKER_GC_THRESHOLD)
    ignore_other_caches()
    if not worker.work(JobFolder(Path(plan_file).parent), int(number)):
        sys.exit(1)


def merge(plan_file: str, *, allow_gaps: bool = False) -> None:
    from extgrid.analysis import merging
    from extgrid.analysis.columns import as_csv
    from extgrid.store.merge_record import MergeRecord

    results, deadline = _Results(plan_file), time.monotonic() + LATENCY_SECONDS
    layout, study = results.layout, results.layout.study
    # Merging runs the user's code only to compute exact integrals. Otherwise it has no need to import Numba.
    runs_user_code = any(f.has_code_for_integral(d) for f in study.problems.values() for d in study.dimensions_of(f))
    if runs_user_code:
        from extgrid.kernels.cache import ignore_other_caches

        ignore_other_caches()
    with results.replacing(layout.estimates) as temporary:
        while True:
            try:
                merged = merging.merge(study, layout.raw, temporary, allow_gaps=allow_gaps)
                break
            except merging.MissingRawFilesError:  # Snakemake has waited only for the jobs' markers
                if time.monotonic() > deadline:
                    raise
                time.sleep(2)
        checksum = hash_of(temporary)
    results.write({layout.timings: as_csv(merged.timings.table(study))})
    write_text(layout.warnings, json.dumps(merged.all_warnings()))
    write_text(layout.estimates_checksum, checksum)
    MergeRecord(results.plan.id, results.plan.study_digest, sorted(merged.loaded), allow_gaps).write(layout.results)


def tables(plan_file: str) -> None:
    from extgrid.analysis.columns import as_csv
    from extgrid.analysis.statistics import statistics_table
    from extgrid.analysis.tables import tabulate
    from extgrid.figures.listing import FigureList
    from extgrid.report.answers import Findings
    from extgrid.report.latex import LatexTables
    from extgrid.report.pages import rates_page, web_page
    from extgrid.report.replacements import read_failures
    from extgrid.settings.writing import as_yaml
    from extgrid.store.checksums import record_tables
    from extgrid.store.source_snapshot import take_snapshot

    results = _Results(plan_file)
    layout = results.layout
    errors, rates = tabulate(layout.estimates)
    statistics = statistics_table(layout.study, layout.results) if layout.study.has_statistics else None
    findings = Findings(layout.study, errors, rates, failures=read_failures(layout.failures))
    replaced, latex = findings.replacement_notice, LatexTables(findings)
    as_run = as_yaml(take_snapshot(layout, results.plan.study_digest))
    results.write(
        {
            layout.errors: as_csv(errors),
            layout.rates: as_csv(rates),
            layout.rates_page: rates_page(layout.study.name, rates, notice=replaced),
            layout.web_page: web_page(layout.study.name, rates, errors, as_run, statistics=statistics, notice=replaced),
            layout.latex_rates: latex.rates(),
            layout.latex_variance_reduction: latex.variance_reduction(),
            layout.study_as_run: as_run,
        }
    )
    if statistics is not None:
        results.write({layout.statistics: as_csv(statistics)})
    else:
        layout.statistics.unlink(missing_ok=True)
    record_tables(layout.results)
    for figure in FigureList(layout).stale_files():
        figure.unlink()


def figures(plan_file: str, *names: str) -> None:
    """Draw the named figures, or else all of them."""
    from extgrid.figures.drawing import StudyFigures
    from extgrid.figures.saving import save

    results = _Results(plan_file)
    figure_list = StudyFigures(results.layout)
    for name in names or figure_list.names:
        figure = figure_list.draw(name)
        for path in figure_list.files(name):
            with results.replacing(path) as temporary:
                save(figure, temporary, path.suffix[1:], results.layout.study.figures.dpi)
        gc.collect()  # A figure's reference cycles would otherwise keep it and its pixels in memory.


def page(plan_file: str) -> None:
    """Write index.html, and the summary that ends the run."""
    from extgrid.report.index import page_and_summaries
    from extgrid.report.summary import WIDTH

    results = _Results(plan_file)
    layout = results.layout
    html, summaries = page_and_summaries(layout, TERMINAL_WIDTHS)
    results.write({layout.summaries_by_width: json.dumps(summaries)})
    results.write({layout.summary: summaries[WIDTH], layout.index: html})


def partial_results(plan_file: str) -> None:
    """Make all the results from the combinations that were sampled, after some jobs have failed under --keep-going."""
    merge(plan_file, allow_gaps=True)
    tables(plan_file)
    figures(plan_file)
    page(plan_file)


class _Results:
    """The results folder, as one plan's steps write to it."""

    def __init__(self, plan_file: str) -> None:
        from extgrid.settings.study import Study
        from extgrid.store.layout import Layout

        self.plan = PlanFile.read(Path(plan_file))
        self.layout: Layout = Layout(Study.model_validate(self.plan.study))

    @contextlib.contextmanager
    def replacing(self, path: Path) -> Iterator[Path]:
        """Replace a file, unless a later plan has taken over. That can happen if a step outlives a killed run."""
        with replacing(path) as temporary:
            yield temporary
            if not JobFolder.of(self.layout.results, self.plan.id).plan.exists():
                raise StudyError("another run has taken over this folder; run the same command again")

    def write(self, texts: dict[Path, str]) -> None:
        for path, text in texts.items():
            with self.replacing(path) as temporary:
                temporary.write_text(text, encoding="utf-8")


def use_one_thread() -> None:
    """Limit the numerical libraries to the one thread that each rule requests. Call this before importing NumPy."""
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in THREAD_VARIABLES})
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"


def collect_garbage_rarely() -> None:
    """Collect garbage rarely. Collecting during imports and at exit would take a fifth of a short process's time."""
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)


def main() -> None:
    use_one_thread()
    collect_garbage_rarely()
    steps: list[Callable[..., None]] = [plan, preview, sample, work, merge, tables, figures, page, partial_results]
    try:
        {step.__name__: step for step in steps}[sys.argv[1]](*sys.argv[2:])
    except (StudyError, OSError) as error:
        sys.exit(f"extgrid: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
