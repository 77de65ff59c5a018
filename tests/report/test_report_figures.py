from dataclasses import replace
from io import BytesIO
from itertools import combinations

import numpy as np
import pytest
from analysis_helpers import LJ13, calculated, invented
from cluster_shapes import best
from matplotlib.text import Text
from scipy.spatial.distance import pdist

import ljmpi
from ljmpi.report import figures
from ljmpi.report.html import models, sections
from ljmpi.report.statistics.collection import gather
from ljmpi.systems.records import CONVERGED

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def test_the_distribution_shows_shares_of_converged_trials_and_the_best_known():
    run = invented([-41.0] * 3 + [-40.0, np.nan, -60.0], status=[0, 0, 0, 0, 2, 1])
    [axes] = figures.energy_distribution(run).axes
    shares = axes.patches[0].get_data().values
    assert sorted(shares[shares > 0]) == [25, 75]
    assert list(axes.lines[0].get_xdata()) == [LJ13, LJ13]


@pytest.mark.parametrize("trials", [20, 1000])
def test_the_histogram_holds_every_converged_trial_and_says_where(trials):
    figure = figures.energy_distribution(invented([LJ13] * (trials - 1) + [-3.0]))
    shares, edges, _ = figure.axes[0].patches[0].get_data()
    assert shares.sum() == pytest.approx(100)
    assert ("above the scale" in figure.get_label()) == (edges[-1] < -3) == (trials == 1000)


def test_best_so_far_steps_down_at_the_cost_of_each_improvement():
    run = invented([np.nan, LJ13 + 3, LJ13 + 4, LJ13 + 1, LJ13, LJ13 + 2])
    line = figures.best_so_far(run, cost="seconds").axes[0].lines[0]
    np.testing.assert_allclose(line.get_xydata(), [[1, 3], [2, 1], [2.5, 0], [3, 0]])


def test_success_rates_pool_seeds_and_keep_a_setting_together_across_sizes():
    lj14 = -47.845157
    runs = [invented([LJ13, -1]), invented([-1, -1], seed=1), invented([lj14, -1], n_atoms=14)]
    lines = figures.success_rates(runs).axes[0].lines
    [curve] = [line for line in lines if line.get_linestyle() == "-"]
    np.testing.assert_allclose(curve.get_xydata(), [[13, 25], [14, 50]])


def test_second_differences_peak_at_the_icosahedron_and_break_at_a_missing_size():
    runs = ljmpi.search_all("11-15,17-19", method="two-phase", until_known=True)
    [axes] = figures.second_differences(runs).axes
    [line] = [line for line in axes.lines if line.get_label() == "found"]
    values = dict(line.get_xydata())
    assert values[13] == pytest.approx(-37.967600 - 2 * LJ13 - 47.845157, abs=1e-5)
    assert [n for n, value in values.items() if np.isnan(value)] == [15, 16, 17]
    assert [text.get_text() for text in axes.texts] == ["13"]
    with pytest.raises(ljmpi.InputError, match="three consecutive sizes"):
        figures.second_differences(runs[:2])


def test_a_model_is_the_same_cluster_turned():
    cluster = models.model(best(38))
    np.testing.assert_allclose(pdist(cluster.positions), pdist(best(38)))
    [axes] = figures.structure(best(38)).axes
    assert axes.get_title() == "N = 38, Oh, fcc"
    assert len(axes.collections[0].get_paths()) == 38 + 144


@pytest.mark.parametrize(("sizes", "n_settings"), [([151], 30), ([2, 13, 38, 55, 98, 151, 900], 7)])
@pytest.mark.slow
def test_many_settings_and_scattered_sizes_with_no_hits_still_draw(sizes, n_settings):
    runs = [invented([-0.5], n_atoms=n, p=1.0 + k) for n in sizes for k in range(n_settings)]
    runs += [invented([], p=0.5), invented([np.inf], n_atoms=sizes[0], p=0.5, status=2)]
    for draw in (figures.energy_distribution, figures.best_so_far, figures.success_rates):
        figure, stream = draw(runs), BytesIO()
        figure.savefig(stream, format="png", dpi=30)
        assert stream.getvalue().startswith(b"\x89PNG")
        assert figure.get_figheight() < 10


def published(sizes):
    return [invented([ljmpi.best_known(n)], n_atoms=n, found=True) for n in sizes]


@pytest.mark.parametrize("sizes", [range(30, 61), range(2, 151)])
def test_magic_numbers_are_labelled_by_their_height(sizes):
    labels = {
        text.get_text() for text in figures.second_differences(published(sizes)).axes[0].texts
    }
    assert {"38", "46", "55"} <= labels
    assert "52" not in labels


def test_stability_takes_out_a_smooth_trend_and_leaves_a_dip():
    sizes = range(160, 200)
    smooth = {n: -8 * n + 14 * n ** (2 / 3) - 3 * n ** (1 / 3) - (n == 177) for n in sizes}
    runs = [invented([energy], n_atoms=n, found=True) for n, energy in smooth.items()]
    [axes] = figures.stability(runs).axes
    excess = dict(axes.lines[0].get_xydata())
    assert excess.pop(177) < -0.9
    assert max(map(abs, excess.values())) < 0.1
    assert axes.texts[0].get_text() == "177"


def test_many_seeds_make_one_line_and_many_sizes_one_point_each():
    runs = [invented([LJ13 + 1 + seed, LJ13], seed=seed) for seed in range(51)]
    median, _zero = figures.best_so_far(runs).axes[0].lines
    np.testing.assert_allclose(median.get_xydata(), [[100, 26], [200, 0]])
    runs = [invented([-1.0] * (n - 151) + [-2.0, -2.0], n_atoms=n) for n in range(151, 200)]
    [points] = figures.best_so_far(runs).axes[0].lines
    assert points.get_xydata().tolist() == [[n, 100 * (n - 150)] for n in range(151, 200)]


def test_the_mixing_plot_joins_only_the_lower_hull_and_names_its_unit():
    options = {"n_atoms": 4, "potential": "gupta:Ag-Cu", "found": True}
    energies = [-12.0, -11.6, -10.2, -9.2, -8.0]
    runs = [invented([energy], composition=k, **options) for k, energy in enumerate(energies)]
    [axes] = figures.mixing_energies(runs).axes
    [hull] = [line for line in axes.lines if line.get_label() == "lower hull"]
    np.testing.assert_allclose(
        hull.get_xydata(), [[0, 0], [1, -0.6], [3, -0.2], [4, 0]], atol=1e-12
    )
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("atoms of Ag", "mixing energy (eV)")
    with pytest.raises(ljmpi.InputError, match="a figure shows one potential"):
        figures.success_rates([*runs, invented([LJ13])])


def test_the_ladder_and_the_populations_set_the_motifs_apart():
    run = ljmpi.search(38, trials=60)
    [axes] = figures.isomer_ladder(run).axes
    assert axes.get_xticklabels()[0].get_text().startswith("fcc")
    rungs = sorted(rung[0, 1] for ladder in axes.collections for rung in ladder.get_segments())
    assert rungs == pytest.approx([m.energy + 173.928427 for m in run.minima], abs=1e-5)
    shares = {line.get_label(): line.get_ydata() for line in figures.populations(run).axes[0].lines}
    assert shares["fcc"][0] == pytest.approx(100)
    assert shares["icosahedral"][-1] > shares["fcc"][-1]


def test_an_element_has_one_size_in_the_core_and_on_the_surface():
    cluster = models.model(best(38))
    assert len(set(cluster.environments)) == 2
    assert len(set(cluster.radii)) == 1


def test_no_title_or_note_runs_into_another_or_off_the_figure():
    options = {"n_atoms": 150, "potential": "gupta:Ag-Au-Cu", "found": True}
    runs = [invented([-500.0], composition=(50, 50 + k, 50 - k), **options) for k in (0, 1)]
    figure = figures.energy_distribution(runs)
    figure.draw_without_rendering()
    texts = (text for axes in figure.axes for text in axes.get_children() if isinstance(text, Text))
    boxes = [text.get_window_extent() for text in texts if text.get_text()]
    assert len(boxes) == 4
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(box.x1 <= figure.bbox.x1 and box.y1 <= figure.bbox.y1 for box in boxes)


def test_a_legend_of_long_settings_fits_across_the_figure():
    found = ljmpi.search(13, "two-phase", trials=5, p=5, mu=0.15, diameter=2.25)
    runs = [found, *ljmpi.forward(14, found, trials=5)]
    figure = figures.energy_distribution(runs)
    figure.draw_without_rendering()
    [legend] = figure.legends
    assert len(legend.get_texts()) > 1
    assert legend.get_window_extent().width < figure.bbox.width


def legend_colours(figure):
    [legend] = figure.legends
    entries = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): line.get_color() for text, line in entries}


def test_a_setting_has_one_colour_in_all_figures_of_a_report(monkeypatch):
    # p=4 leads over both sizes, but not at 14, the only size whose trials differ enough to draw.
    lj14 = -47.845157
    runs = [invented([LJ13] * 4, p=4.0), invented([LJ13 + 1e-3] * 4, p=6.0)]
    runs += [invented([-40, -41, lj14], n_atoms=14, p=4.0)]
    runs += [invented([-40, lj14, lj14], n_atoms=14, p=6.0)]
    monkeypatch.setattr(sections, "_svg", lambda figure, salt: legend_colours(figure))
    found = sections.sections(gather(runs), {}, None)
    colours = {section["anchor"]: section["pictures"][0][2] for section in found}
    assert len(set(colours["success"].values())) == 2
    assert colours["energies"] == colours["progress"] == colours["success"]


def test_a_seed_has_one_colour_in_all_panels_of_calls():
    run = calculated([(-1.0, CONVERGED), (-2.0, CONVERGED)], minima=[1])
    sizes_and_seeds = [(run.n_atoms, 0), (run.n_atoms, 1), (run.n_atoms + 1, 1)]
    runs = [replace(run, spec=replace(run.spec, n_atoms=n, seed=s)) for n, s in sizes_and_seeds]
    lines = [line for axes in figures.lowest_against_calls(runs).axes for line in axes.lines]
    named = {(line.get_label(), line.get_color()) for line in lines if "seed" in line.get_label()}
    assert len(named) == len({colour for _, colour in named}) == 2


def test_a_caption_says_when_a_cluster_is_left_out(monkeypatch):
    monkeypatch.setattr(sections, "_svg", lambda figure, salt: "")
    flat, spread = invented([LJ13] * 2), invented([-40.0, -47.845157], n_atoms=14)
    for runs in ([spread], [flat, spread]):
        found = sections.sections(gather(runs), {}, None)
        captions = {section["anchor"]: section["pictures"][0][1] for section in found}
        for anchor in ("energies", "progress"):
            assert ("left out" in captions[anchor]) == (flat in runs)


def test_the_label_of_an_axis_of_energies_fits_beside_a_short_panel():
    runs = [invented([-1.0, -2.0], n_atoms=n, p=p) for n in (13, 14, 15) for p in (4.0, 5.0)]
    figure = figures.best_so_far(runs)
    figure.draw_without_rendering()
    for axes in figure.axes:
        assert axes.yaxis.label.get_window_extent().height < axes.bbox.height
