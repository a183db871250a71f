"""The page in a real browser."""

import pytest
from made_up_tables import sweep
from PIL import Image
from report.browser_log import requested_urls, window_of
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

from extgrid.catalogue.measures import flag_reasons
from extgrid.figures.listing import FigureList
from extgrid.report.index import index_page

MARKUP = [
    "<script>window.ran = 1</script>",
    "</script><img src=x onerror=window.ran=1>",
    '"><b onfocus=window.ran=1 autofocus tabindex=0>',
    "<!--<script>",
    "</pre></td></table><iframe src=other.html></iframe>",
    "{{ 7 * 7 }} &lt; 价 `x`",
    "=1+1",
]


class Table:
    def __init__(self, browser, name):
        self.browser, self.root = browser, browser.find_element("css selector", f"[data-table={name}]")

    def find(self, selector):
        return self.root.find_element("css selector", selector)

    def header(self, name):
        return self.root.find_element("xpath", f".//th/button[.='{name}']")

    def menu(self, name):
        return Select(self.root.find_element("xpath", f".//label[starts-with(., '{name} ')]/select"))

    def column(self, name):
        script = """const [root, header] = arguments, k = header.parentNode.cellIndex;
            return [...root.querySelectorAll("tbody tr")].map((row) => row.cells[k].textContent)"""
        return self.browser.execute_script(script, self.root, self.header(name))

    @property
    def status(self):
        return self.find("[role=status]").text


@pytest.fixture
def visit(browser):
    """Open a page. Afterwards, it must have asked for nothing else and raised no error."""
    pages = []

    def open_page(layout):
        layout.index.write_text(index_page(layout), encoding="utf-8")
        pages.append(layout.index.resolve().as_uri())
        browser.get(pages[-1])

    browser.get("about:blank")
    browser.get_log("performance"), browser.get_log("browser")
    yield open_page
    assert {url for url in requested_urls(browser) if not url.startswith("data:")} == set(pages)
    assert browser.get_log("browser") == []


def test_it_opens_on_flags_warnings_and_estimates(browser, visit, made_up):
    results = made_up(dimensions=[2, 3]).change("dimension == 3", flag=flag_reasons.CONTRADICTED)
    layout = results.store(["model.py, line 3: UserWarning: careful"])
    layout.figures.mkdir()
    Image.new("RGB", (1600, 300)).save(layout.figures / f"{FigureList(layout).names[0]}.png")
    visit(layout)
    on_screen = "return document.querySelector(arguments[0]).getBoundingClientRect().top < innerHeight"
    assert all(browser.execute_script(on_screen, part) for part in ["#alerts", "#answers tbody tr", "#comparison"])
    assert not browser.execute_script(on_screen, "#study")
    assert browser.execute_script("return document.images[0].naturalWidth") == 1600
    alerts = browser.find_element("id", "alerts").text
    assert flag_reasons.CONTRADICTED in alerts
    assert "careful" in alerts
    assert Table(browser, "answers").column("estimate") == ["1.0000 ± 0.0063"] * 2


def test_on_a_phone_every_estimate_and_slope_is_whole_and_figures_keep_their_size(browser, visit, made_up):
    results = made_up(
        methods=["scrambled-vdc", "iid", "latin-hypercube"], integrands=sweep("payoff" * 4, strike=[1, 2])
    )
    layout = results.change("dimension > 0", standard_error=1e-13, theory=-1.0, skewness=0.1, coverage=0.9).store()
    layout.figures.mkdir()
    Image.new("RGB", (1950, 300)).save(layout.figures / "errors.png")  # 13 inches wide
    visit(layout)
    right_edges = """return [...document.querySelectorAll(arguments[0])].filter((part) => part.offsetParent)
        .map((part) => part.getBoundingClientRect().right)"""
    with window_of(browser, 360):
        for cells, count in [("#answers td.value", 2), ("#comparison td.slope", 6), ("#shape td.coverage", 6)]:
            edges = browser.execute_script(right_edges, cells)
            assert (len(edges), max(edges) <= 360) == (count, True)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
        assert browser.execute_script("return document.images[0].width") == 13 * 90
    assert browser.execute_script("return document.images[0].width") < 1100


def test_the_keyboard_sorts_numbers_as_numbers_and_filters(browser, visit, made_up):
    results = made_up(integrands=sweep(k=[10, -2, 9.5, 100, -10]))
    results.change("integrand == 'f(k=10)'", integral=float("nan"), flag=flag_reasons.FEW_CARRY)
    results.change("integrand == 'f(k=-2)'", mean=3e-7, standard_error=1e-8)
    visit(results.store())
    table, ascending = Table(browser, "answers"), ["-10", "-2", "9.5", "10", "100"]
    for expected in [ascending, ascending[::-1], ["10", "-2", "9.5", "100", "-10"]]:
        table.header("k").send_keys(Keys.ENTER)
        assert table.column("k") == expected
    table.header("integrand").send_keys(Keys.SPACE)
    assert table.column("k") == ascending
    table.header("estimate").send_keys(Keys.ENTER)
    assert table.column("k") == ["-2", "10", "9.5", "100", "-10"]
    assert table.find("[aria-sort=ascending]").text == "estimate"
    for expected in [["2", "3", "4", "5", ""], ["5", "4", "3", "2", ""]]:
        table.header("integral").send_keys(Keys.ENTER)
        assert table.column("integral") == expected

    table.find("[type=search]").send_keys("K=10 hilbert")
    assert table.column("k") == ["100", "10"]
    table.find("[type=checkbox]").send_keys(Keys.SPACE)
    assert table.column("k") == ["10"]
    table.find("[type=search]").send_keys(" absent")
    assert (table.column("k"), table.status) == ([], "No row matches.")


def test_a_large_grid_is_paged_and_sorted_and_filtered_as_a_whole(browser, visit, made_up):
    integrands, sizes = sweep(k=list(range(500))), [8, 64, 512, 4096]
    visit(
        made_up(
            methods=["iid", "sobol", "halton"], dimensions=[2, 3, 8, 16], integrands=integrands, sizes=sizes
        ).store()
    )
    table = Table(browser, "errors")
    assert "20,000 of 24,000 rows" in table.find(".left-out").text
    assert table.status == "Rows 1 to 100 of 20,000."
    for _ in range(2):
        table.header("mean").click()
    assert table.column("mean")[0] == "500"
    table.menu("method").select_by_visible_text("halton")
    table.menu("n").select_by_visible_text("4096")
    table.menu("dimension").select_by_visible_text("16")
    table.find("[data-step='1']").send_keys(Keys.ENTER)
    assert table.status == "Rows 101 to 200 of 500, filtered from 20,000."
    assert table.column("k") == [str(k) for k in range(399, 299, -1)]
    assert Table(browser, "rates").column("VRF")[:3] == ["", "4.0", "16"]


def test_names_full_of_markup_stay_text(browser, visit, made_up):
    visit(made_up(integrands=sweep(k=MARKUP)).store(MARKUP))
    for name in ["answers", "rates", "errors", "timings"]:
        assert list(dict.fromkeys(Table(browser, name).column("k"))) == MARKUP
    assert browser.find_element("css selector", "#comparison tbody th").text == f"f(k={MARKUP[0]}), d = 2"
    table = Table(browser, "answers")
    table.menu("integrand").select_by_visible_text(f"f(k={MARKUP[1]})")
    assert table.column("k") == [MARKUP[1]]
    texts = "return [...document.querySelectorAll(arguments[0])].map((element) => element.textContent)"
    assert browser.execute_script(texts, "#alerts samp") == MARKUP
    assert all(text in browser.execute_script(texts, "pre")[0] for text in MARKUP)
    assert browser.execute_script(texts, "img, iframe, [autofocus]") == []
    assert browser.execute_script("return [window.ran, document.scripts.length]") == [None, 5]
