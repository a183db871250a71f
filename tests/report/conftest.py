"""Made-up results of any size, and a real browser."""

import json
import math
import os
import shutil

import pytest
import xarray as xr
from made_up_tables import tables_of

from extgrid.analysis.columns import COMPARISON, ERRORS, ESTIMATES, FLAG, RATES, TIMINGS, as_csv, with_parameters
from extgrid.settings.study import Study
from extgrid.store.layout import Layout

QUIET = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


class MadeUp:
    """Tables in which the k-th sampler has an MSE of 4^-k / n, and the j-th integrand an integral of j + 1."""

    def __init__(self, **settings):
        defaults = {"dimensions": [2], "integrands": ["smooth"], "sizes": [16, 256], "repetitions": 100}
        self.study = study = Study.model_validate(defaults | settings)
        factors = {sampler: 4.0**-k for k, sampler in enumerate(study.samplers)}

        def cell(sampler, _d, j, n):
            mse, repetitions = factors[sampler] / n, study.repetitions_of(sampler)
            spread = math.sqrt(mse / repetitions) if repetitions > 1 else math.nan
            return {"repetitions": repetitions, "mse": mse, "mean": j + 1.0, "standard_error": spread}

        errors, rates = tables_of(study, cell, lambda _sampler, _d: {"slope": -1.0, "note": "", "flag": ""})
        self.errors = errors.assign(integral=errors["mean"], flag="").reindex(columns=[*ERRORS, *ESTIMATES, FLAG])
        self.rates = rates.reindex(columns=[*RATES, FLAG])

    @property
    def tables(self):
        return self.study, self.errors, self.rates

    def change(self, where, **values):
        for table in (self.errors, self.rates):
            for column in values.keys() & {*table, *(COMPARISON if table is self.errors else ())}:
                table.loc[table.eval(where), column] = values[column]
        return self

    def forget_integrals(self):
        return self.change("dimension > 0", integral=math.nan, quantity="variance")

    def store(self, warnings=()):
        """Write a results folder under the working directory."""
        layout = Layout(self.study)
        layout.state.mkdir(parents=True)
        attributes = {"format_version": 1, "study": json.dumps(self.study.as_run()), "versions": '{"numpy": "2.9"}'}
        xr.Dataset(attrs=attributes).to_netcdf(layout.estimates, engine="netcdf4")
        timings = self.errors.assign(seconds=1e-6 * self.errors["n"])[TIMINGS]
        for path, table in [(layout.errors, self.errors), (layout.rates, self.rates), (layout.timings, timings)]:
            path.write_text(as_csv(with_parameters(table, self.study)), encoding="utf-8")
        layout.warnings.write_text(json.dumps(list(warnings)))
        return layout


@pytest.fixture
def made_up(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return MadeUp


@pytest.fixture(scope="session")
def browser():
    chromium, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (chromium and driver):
        give_up = pytest.fail if os.environ.get("EXTGRID_NEEDS_BROWSER") else pytest.skip
        give_up("needs chromium and chromedriver on PATH; on Debian: apt-get install chromium chromium-driver")

    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for argument in [*QUIET, "--window-size=1280,900", *(["--no-sandbox"] if os.geteuid() == 0 else [])]:
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome
