"""Made-up results of any size, and a real browser."""

import json
import math
import os
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from extgrid.analysis.columns import ERRORS, ESTIMATES, FLAG, RATES, SERIES, TIMINGS, as_csv, with_parameters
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
        integrals = {name: place + 1.0 for place, name in enumerate(study.problems)}
        factors = {sampler: 4.0**-k for k, sampler in enumerate(study.samplers)}
        rows = [
            (s.curve, s.method_label, d, f.name, n, study.repetitions_of(s), factors[s] / n, integrals[f.name])
            for s, d, f in study.series()
            for n in study.sizes
            if s.exists(d, n)
        ]
        errors = pd.DataFrame(rows, columns=[*SERIES, "n", "repetitions", "mse", "mean"])
        spread = np.sqrt(errors["mse"] / errors["repetitions"]).where(errors["repetitions"] > 1)
        errors = errors.assign(standard_error=spread, integral=errors["mean"], quantity="mse", flag="")
        self.errors = errors.reindex(columns=[*ERRORS, *ESTIMATES, FLAG])
        rates = pd.DataFrame([(s.curve, s.method_label, d, f.name) for s, d, f in study.series()], columns=SERIES)
        self.rates = rates.assign(slope=-1.0, quantity="mse", note="", flag="").reindex(columns=[*RATES, FLAG])

    @property
    def tables(self):
        return self.study, self.errors, self.rates

    def change(self, where, **values):
        for table in (self.errors, self.rates):
            for column in values.keys() & set(table):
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

    @staticmethod
    def sweep(name="f", **parameters):
        return [{"name": name, "function": "model.py:f", "parameters": parameters}]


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
