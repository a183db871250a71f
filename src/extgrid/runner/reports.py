"""Snakemake's report: every table and figure in one file, with the rules, software and times that made them."""

import copy
import shutil
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from extgrid.files import write_text
from extgrid.store.layout import Layout

OWN_PLACE = Path("results", "report.html")  # stands for results/<name>/report.html, until the name is known
SNAKEMAKES_PLACE = Path("report.html")  # which every study in a folder shares


def apart(options: Namespace) -> tuple[Namespace, Namespace | None]:
    """A report runs no job, so the study is brought up to date first. Return the options for each."""
    if not (options.report or options.reporter) or options.report_after_run:
        return options, None
    running, reporting = copy.copy(options), copy.copy(options)
    running.report = running.reporter = None
    reporting.forceall, reporting.forcerun = False, set()
    return running, None if options.dryrun else reporting


def write(layout: Layout, options: Namespace, snakemake: Callable[[Namespace], bool]) -> bool:
    """It opens on the summary, and has a place of its own unless the user names one."""
    asked = options.report
    if asked in (OWN_PLACE, SNAKEMAKES_PLACE):
        options.report = layout.results / "report.html"
    if options.report_metadata is None:
        options.report_metadata = (layout.state / "landing.yaml").absolute()
        write_text(options.report_metadata, f"Seed: {layout.study.seed}")  # any entry replaces the graph of rules
    if not snakemake(options):
        return False
    if asked == SNAKEMAKES_PLACE:
        shutil.copyfile(options.report, asked)
    if asked:
        print(f"The report is {options.report.resolve()}", file=sys.stderr)
    return True
