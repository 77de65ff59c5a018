import re
import shutil
import sys
from base64 import b64decode
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO

import ase.io
import nbformat
import numpy as np
import pytest
from analysis_helpers import LJ13, command, invented, saved, supported
from ase.build import fcc111
from ase.constraints import FixAtoms
from commands import ROOT
from matplotlib.colors import to_hex
from matplotlib.image import imread
from nbclient import NotebookClient

import ljmpi
from ljmpi.formats.reading import read_frames
from ljmpi.report.html.models import ENVIRONMENT_COLOURS, SPECIES_COLOURS, SUPPORT_COLOURS
from ljmpi.report.html.notebook import html as notebook_html
from ljmpi.report.html.page import write_report

MARKUP = "<script>console.error('injected')<!-- <img src=x onerror=console.error(1)> $\\x{$"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
    with playwright.sync_playwright() as driver:
        try:
            chromium = driver.chromium.launch(executable_path=next(filter(None, found), None))
        except playwright.Error:
            pytest.skip("no Chromium could be started")
        yield chromium
        chromium.close()


@contextmanager
def opened(browser, path):
    """The page, offline. It must ask for nothing, complain of nothing, and fit its window."""
    page = browser.new_page(offline=True, viewport={"width": 1200, "height": 900})
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.goto(path.as_uri())
    yield page
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    for width in (1200, 400):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert complaints == []
    page.close()


def picture(canvas):
    """Its pixels, once it is in view and has had time to be drawn."""
    canvas.scroll_into_view_if_needed()
    url = canvas.evaluate("""async (canvas) => {
        const frame = () => new Promise(requestAnimationFrame);
        do { await frame(); await frame(); } while (canvas.width < 2);
        return canvas.toDataURL();
    }""")
    return b64decode(url.partition(",")[2])


def colours(canvas):
    pixels = imread(BytesIO(picture(canvas)))[..., :3].reshape(-1, 3)
    return set(map(to_hex, np.unique(pixels, axis=0)))


@pytest.mark.slow
def test_one_run_shows_a_coloured_cluster_that_turns(browser, tmp_path):
    ljmpi.search(13, "two-phase", 30, output=tmp_path / "a.h5")
    assert command("report", tmp_path / "a.h5", "-o", tmp_path / "a.html").code == 0
    with opened(browser, tmp_path / "a.html") as page:
        card = page.locator("figure").first.inner_text()
        assert all(text in card for text in (str(LJ13), "best known", "Ih, Mackay, 42 bonds"))
        assert page.locator("#energies img, #success img").count() == 2
        assert "ljmpi search 13 --potential lj --seed 0 --revision 1" in page.inner_text(
            "#commands"
        )

        canvas = page.locator("canvas").first
        core_colours = set(ENVIRONMENT_COLOURS.values()) - {ENVIRONMENT_COLOURS["surface"]}
        assert colours(canvas) & core_colours == {ENVIRONMENT_COLOURS["icosahedral"]}
        pictures = {picture(canvas)}
        canvas.drag_to(canvas, target_position={"x": 20, "y": 40})
        pictures.add(picture(canvas))
        canvas.press("ArrowUp")
        pictures.add(picture(canvas))
        for switch in ("solid", "cut"):
            page.check(f"#structures > .switches [name={switch}]")
            pictures.add(picture(canvas))
        assert len(pictures) == 5


@pytest.mark.slow
def test_400_runs_stay_short_and_can_be_filtered_and_sorted(browser, tmp_path):
    real = ljmpi.search_all("5-24", method="two-phase", trials=5, keep=1)
    runs = [
        replace(run, spec=replace(run.spec, seed=seed, settings={**run.settings, "p": float(p)}))
        for run in real
        for seed in (0, 1)
        for p in range(1, 11)
    ]
    write_report(runs, tmp_path / "a.html")
    assert (tmp_path / "a.html").stat().st_size < 3e6
    with opened(browser, tmp_path / "a.html") as page:
        assert (page.locator(".cards canvas").count(), page.locator("img").count()) == (20, 5)
        assert page.evaluate("document.documentElement.scrollHeight") < 7500
        table = page.locator("#tables table").first
        assert table.locator("tbody tr").count() == 400
        table.locator("th", has_text="best energy").click()
        energies = list(map(float, table.locator("td:nth-child(5)").all_text_contents()))
        assert energies == sorted(energies)
        page.fill("#filter", "13 p=4")
        assert table.locator("tbody tr:visible td:first-child").all_text_contents() == ["13"] * 2
        page.fill("#sizes input", "12-14")
        assert page.locator(".cards figure:visible b").all_text_contents() == [
            f"N = {n}" for n in (12, 13, 14)
        ]
        assert len(colours(page.locator(".cards figure:visible canvas").last)) > 10


def test_a_users_text_stays_text(browser, tmp_path):
    run = ljmpi.search(5, "modified", 2)
    run = replace(run, spec=replace(run.spec, method=MARKUP), invocations=({"command": MARKUP},))
    path = saved(tmp_path / f"{MARKUP}.h5", [run])
    assert command("report", path, "-o", tmp_path / "a.html").code == 0
    with opened(browser, tmp_path / "a.html") as page:
        for place in (".files", "figcaption", "#tables td.text", "#history code"):
            assert MARKUP in page.locator(place).first.text_content()


def test_runs_with_nothing_to_show_still_get_a_page(browser, tmp_path):
    write_report([invented([]), invented([np.nan], n_atoms=151, status=2)], tmp_path / "a.html")
    with opened(browser, tmp_path / "a.html") as page:
        assert "No trial has reached a minimum" in page.inner_text("#structures")
        assert "1 unfinished" in page.inner_text(".headlines")


@pytest.mark.slow
def test_a_row_enlarges_its_structure_which_downloads_as_it_was_stored(browser, tmp_path):
    runs = [
        ljmpi.search(13, "pure", 20),
        ljmpi.search(13, trials=3, potential="gupta:Ag-Cu", composition=12),
    ]
    write_report(runs, tmp_path / "a.html")
    with opened(browser, tmp_path / "a.html") as page:
        order = page.locator("section").evaluate_all("all => all.map((section) => section.id)")
        assert order[:3] == ["sizes", "structures", "energies"]
        assert page.locator("#energies h3").first.text_content() == "lj, in well depths"
        page.locator("#sizes th", has_text="energy").click()
        for run, text in zip(runs, ("lj,", "Ag12Cu1"), strict=True):
            page.locator("#sizes tbody tr", has_text=text).click()
            large = page.locator("dialog canvas")
            assert large.bounding_box()["width"] > 700
            assert (set(SPECIES_COLOURS) <= colours(large)) == (text == "Ag12Cu1")
            with page.expect_download() as saving:
                page.click("dialog .xyz")
            saving.value.save_as(path := tmp_path / saving.value.suggested_filename)
            [frame] = read_frames(path)
            assert frame.potential == run.potential
            np.testing.assert_allclose(frame.positions, run.best.positions, atol=2e-6)
            np.testing.assert_array_equal(frame.species, run.best.species)
            page.click("dialog .close")


@pytest.mark.slow
def test_a_support_is_drawn_and_downloads_with_its_cluster(browser, tmp_path):
    run = supported()
    write_report(run, tmp_path / "a.html")
    with opened(browser, tmp_path / "a.html") as page:
        assert "4 on the support, 2 layers" in page.locator("figcaption").first.inner_text()
        page.check("#structures > .switches [name=solid]")
        assert SUPPORT_COLOURS[0] in colours(page.locator("canvas").first)
        with page.expect_download() as saving:
            page.click(".cards .xyz")
        saving.value.save_as(path := tmp_path / saving.value.suggested_filename)
    atoms = ase.io.read(path)
    np.testing.assert_allclose(
        atoms.positions, [*run.best.positions, *run.support.positions], atol=2e-6
    )
    assert list(atoms.constraints[0].index) == list(range(5, 77))


@pytest.mark.slow
def test_a_calculator_is_reported_although_its_code_is_gone(tmp_path):
    (tmp_path / "mine.py").write_text("from ase.calculators.emt import EMT as make")
    spec, path = f"{tmp_path / 'mine.py'}:make", tmp_path / "a.h5"
    ljmpi.search("Cu4", calculator=spec, calls=4, output=path, workers=1)
    (tmp_path / "mine.py").write_text("raise SystemExit('it was imported')")
    assert command("report", path, "-o", tmp_path / "a.html").code == 0
    assert "Lowest energy against calls" in (tmp_path / "a.html").read_text()
    assert "calls" in command("summary", path).out
    assert list(ljmpi.to_pandas(path)["calls"]) == [4]


@pytest.mark.slow
def test_many_potentials_share_their_plots_and_no_note_is_clipped(browser, tmp_path):
    runs = [invented([-30.0], potential=f"morse:{rho}", found=True) for rho in range(4, 14)]
    runs += [invented([-30.0], potential="gupta:Ag-Au-Cu", composition=(4, 4, 5), found=True)]
    write_report(runs, tmp_path / "a.html")
    with opened(browser, tmp_path / "a.html") as page:
        assert page.locator("#energies img, #progress img").count() == 2
        boxes = page.locator(".scroll:has(table)")
        assert boxes.evaluate_all("all => all.map((b) => b.scrollWidth - b.clientWidth)") == [0, 0]
        names = page.locator("#sizes td:first-child").all_text_contents()
        assert [name.split(",")[0] for name in names[1:]] == [
            run.potential.spec for run in runs[:-1]
        ]


def test_a_sweep_shows_its_stable_compositions_first_and_no_empty_figure(tmp_path):
    options = {"n_atoms": 4, "potential": "gupta:Ag-Cu", "found": True}
    energies = [-12.0, -10.9, -10.1, -9.6, -8.0]
    runs = [invented([energy] * 3, composition=k, **options) for k, energy in enumerate(energies)]
    history = [{"busy_seconds": 9.0, "working_seconds": 10.0}, {"command": "an older one"}]
    history += [{"busy_seconds": 15.0, "working_seconds": 30.0}]
    write_report([replace(run, invocations=tuple(history)) for run in runs], tmp_path / "a.html")
    html = (tmp_path / "a.html").read_text()
    cards = re.findall(r"<b>(\w+)</b>", html)
    assert cards == ["Ag3Cu1", "Cu4", "Ag4", "Ag1Cu3", "Ag2Cu2"]
    assert re.findall(r">((?:Ag\d|Cu\d)+)</td>", html)[:5] == cards
    sections = re.findall(r'<section id="(\w+)"', html)
    assert sections == ["sizes", "structures", "mixing", "tables", "reproduce"]
    assert "<strong>60%</strong> of the time, the cores" in html and "90% busy" in html


def test_a_name_that_promises_another_format_is_refused(tmp_path):
    result = command(
        "report", saved(tmp_path / "a.h5", [invented([LJ13])]), "-o", tmp_path / "r.pdf"
    )
    assert (result.code, (tmp_path / "r.pdf").exists()) == (2, False)
    assert "r.html" in result.err


@pytest.mark.slow
def test_the_example_notebook_shows_tables_and_structures_that_turn(browser, tmp_path):
    notebook = nbformat.read(ROOT / "analysis" / "example.ipynb", 4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output for output in outputs if output.get("name") == "stderr"] == []
    shown = [output["data"] for output in outputs if "data" in output]
    assert sum("image/png" in data for data in shown) == 2
    run, minimum, runs, frame, isomers, alloy = (d["text/html"] for d in shown if "text/html" in d)
    assert all(len(data["text/plain"]) < 2000 for data in shown)
    assert "-173.928427" in run.partition("<iframe")[0]
    assert re.search(r"<td>13</td>\s*<td>Ih</td>", frame)
    assert "2.854821" in isomers.partition("<iframe")[0]  # Hoare and Pal's second minimum

    (tmp_path / "a.html").write_text(minimum + runs + alloy)
    with opened(browser, tmp_path / "a.html") as page:
        rows = [table.locator("tbody tr").count() for table in page.locator("table").all()]
        assert rows == [1, 15, 1]
        for frame in page.locator("iframe").all():
            frame.scroll_into_view_if_needed()  # until then it is paused
            canvas = frame.content_frame.locator("canvas").first
            before = picture(canvas)
            canvas.press("ArrowLeft")
            assert picture(canvas) != before
        assert set(SPECIES_COLOURS) <= colours(canvas)


def test_a_notebook_without_the_analysis_extra_still_gets_its_table(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.spatial.transform", None)
    html = notebook_html(invented([LJ13], found=True))
    assert str(LJ13) in html
    assert "No picture: this needs scipy" in html


def test_a_cluster_on_a_relaxed_support_is_one_cluster_in_the_headline(tmp_path):
    slab = fcc111("Cu", (4, 4, 1), vacuum=8, periodic=True)
    slab.set_constraint(FixAtoms(range(12)))
    runs = ljmpi.search_all("Cu2", support=slab, relax_support=True, trials=2)
    [relaxed] = [run for run in runs if run.support.relaxes]
    write_report(runs, tmp_path / "report.html")
    headline = re.search("<strong>(.*?)</strong>", (tmp_path / "report.html").read_text())[1]
    assert (len(runs), headline) == (2, f"{relaxed.best.energy:.6f} eV")
