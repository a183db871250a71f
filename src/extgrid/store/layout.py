"""Where a study's results go."""

from pathlib import Path

from extgrid.settings.study import Study
from extgrid.store.checksums import OF_ESTIMATES, STATISTICS
from extgrid.store.shards import raw_folder

WARNINGS = Path(".state", "warnings")
EVALUATIONS, FAILURE_TABLE = "evaluations", "failures.csv"


class Layout:
    """The files under results/<name>/."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.results = Path("results", study.name)
        self.raw = raw_folder(self.results, study.seed)
        self.state = self.results / ".state"
        self.plan = self.results / "plan.json"
        self.logs = self.results / "logs"
        self.plan_log = self.logs / "plan.log"
        self.figures = self.results / "figures"
        self.estimates = self.results / "estimates.nc"
        self.estimates_checksum = self.results / OF_ESTIMATES
        self.errors = self.results / "errors.csv"
        self.rates = self.results / "rates.csv"
        self.statistics = self.results / STATISTICS
        self.failures = self.results / FAILURE_TABLE
        self.evaluations = self.results / EVALUATIONS
        self.timings = self.results / "timings.csv"
        self.warnings = self.results / WARNINGS
        self.rates_page = self.results / "rates.md"
        self.latex_rates = self.results / "latex" / "rates.tex"
        self.latex_variance_reduction = self.results / "latex" / "variance-reduction.tex"
        self.web_page = self.results / "tables.html"
        self.index = self.results / "index.html"
        self.summary = self.results / "summary.txt"
        self.summaries_by_width = self.state / "summaries.json"
        self.study_as_run = self.results / "study.yaml"
