"""The manual's site: built strictly, and used from a folder in a real browser."""

import re
import shutil
import subprocess
import sys

import pytest
from report.browser_log import requested_urls, window_of
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait
from studies import ROOT

pytestmark = pytest.mark.xdist_group("manual")


def build(root, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--config-file", root / "mkdocs.yml", "--site-dir", site]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    built = build(ROOT, folder)
    assert built.returncode == 0, built.stderr
    return folder


def test_only_broken_links_fail_the_build(tmp_path):
    """In a small repository with the real settings and hooks."""
    shutil.copytree(ROOT / "docs" / "site", tmp_path / "docs" / "site")
    settings = re.sub(r"(?ms)^nav:.*?\n\n", "", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    broken = ["docs/absent.md", "docs/page.md#absent", "config/README.md#gone", "#nowhere", "keys.md", "absent.py"]
    sound = "[keys](config/README.md#keys) [page](docs/page.md#a--b) [settings](mkdocs.yml) `[code](no.md)`"
    files = {
        "mkdocs.yml": settings,
        "README.md": " ".join(["# Home\n\n", sound, *(f"[link]({target})" for target in broken)]),
        "config/README.md": "# Keys\n\n[page](../docs/page.md)",
        "docs/page.md": "# a + b\n\n[home](../README.md#home)",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")

    built = build(tmp_path, tmp_path / "site")
    assert built.returncode != 0
    warnings = [line for line in built.stderr.splitlines() if line.startswith("WARNING")]
    assert len(warnings) == len(broken)
    for target in broken:
        assert re.split("/|(?=#)", target)[-1] in "\n".join(warnings)
    home = (tmp_path / "site" / "index.html").read_text(encoding="utf-8")
    assert '<a href="keys.html#keys">keys</a> <a href="page.html#a--b">page</a>' in home
    assert "settings (<code>mkdocs.yml</code>) <code>[code](no.md)</code>" in home


def test_search_leads_to_a_docstring_without_a_server_or_a_network(site, browser):
    browser.get_log("performance"), browser.get_log("browser")
    browser.get((site / "index.html").as_uri())
    browser.find_element(By.NAME, "query").send_keys("same_units")
    result = (By.CSS_SELECTOR, ".md-search-result a[href$='#extgrid.sample_density']")
    browser.get(WebDriverWait(browser, 30).until(lambda _: browser.find_element(*result)).get_attribute("href"))
    entry = browser.find_element(By.XPATH, "//*[@id='extgrid.sample_density']/..")
    assert "same_units : bool\nWhether the axes share a unit of length" in entry.text
    assert 'curve : {"hilbert", "hilbert-skilling", ' in entry.text

    assert {url.partition(":")[0] for url in requested_urls(browser)} - {"data", "blob"} == {"file"}
    assert browser.get_log("browser") == []


def test_mathematics_is_set_on_every_page_and_code_is_left_alone(site):
    theorems = (site / "theorems.html").read_text(encoding="utf-8")
    assert all(
        power in theorems for power in ["O(n<sup>−1−2/(d log₂3)</sup>)", "n<sup>−2</sup> log²n", "2<sup>d</sup>. "]
    )
    assert "x<sub>j</sub>" in (site / "integration-method.html").read_text(encoding="utf-8")
    statistics = (site / "statistics.html").read_text(encoding="utf-8")
    assert re.search(r'<math [^>]*display="block">.*<mfrac>', statistics)
    assert re.search(r'<math [^>]*display="inline">.*<msub><mi>V</mi>', statistics)
    assert "<code>2^32</code>" in (site / "keys.html").read_text(encoding="utf-8")
    for page in site.glob("*.html"):
        prose = re.sub(r"(?s)<(code|script)\b.*?</\1>|<.*?>", "", page.read_text(encoding="utf-8"))
        assert not re.findall(r".{0,20}(?:\S\^\S|[$\\]).{0,20}", prose), page.name


@pytest.mark.parametrize("width", [360, 1280])
def test_the_home_pages_code_is_not_clipped(site, browser, width):
    with window_of(browser, width):
        browser.get((site / "index.html").as_uri())
        script = (
            "return [...document.querySelectorAll('pre > code')].map((code) => code.scrollWidth - code.clientWidth)"
        )
        assert set(browser.execute_script(script)) == {0}
