import csv
import json
import shutil
from html.parser import HTMLParser
from types import SimpleNamespace

import pytest

from scm_agents.hooks import own_seed
from scm_bench import benchmark, load
from scm_bench.report import charts
from scm_env import InputError
from support import PAPER

SCRIPT, FORMULA = "<script>alert('$x$')</script>", "=SUM(A1:A9)"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    scenario = PAPER.with_changes({"name": SCRIPT, "company.B.name": "@B", "periods": 8})
    agents = {FORMULA: lambda observation: 1.5, SCRIPT: "fuzzy", "'tis": "constant"}
    return folder, benchmark(agents, scenario, episodes=2, out=folder)


def test_the_csv_has_every_episode_and_keeps_names_as_text(written):
    folder, results = written
    rows = list(csv.DictReader((folder / "episodes.csv").read_text().splitlines()))
    assert [(row["agent"], row["seed"]) for row in rows[2:4]] == [(f"'{FORMULA}", "0"), (f"'{FORMULA}", "1")]
    assert [float(row["profit"]) for row in rows] == results.episodes["profit"].tolist()
    assert ",'@B," in (folder / "companies.csv").read_text()


def test_the_summary_holds_versions_scenario_and_seeds(written):
    summary = json.loads((written[0] / "results.json").read_text())
    settings = summary["settings"]["scenarios"][SCRIPT]
    assert (summary["format"], settings["first_seed"], settings["scenario"]["periods"]) == (1, 0, 8)
    assert {"scm-env", "numpy", "pulp"} <= summary["versions"].keys()


def test_the_report_stands_alone_and_keeps_names_as_text(written):
    tags, text, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda *tag: tags.append(tag), text.append
    parser.feed((written[0] / "report.html").read_text("utf-8"))
    links = [value for _, attributes in tags for name, value in attributes if name in ("src", "href")]
    assert {link[:14] for link in links} == {"data:image/png"}
    assert "script" not in dict(tags)
    assert {SCRIPT, FORMULA, "ceiling: hindsight", "ceiling: upper-bound"} <= set(text)


def test_headings_promise_no_intervals_where_there_are_none(written):
    assert "profit [95%]" in str(written[1])
    assert "[95%]" not in str(benchmark("constant", PAPER.with_changes({"periods": 8}), episodes=1, ceilings=False))


@pytest.mark.parametrize(("widest", "is_cut_off"), [(40, False), (40_000, True)])
def test_a_vast_interval_does_not_squeeze_the_others_out_of_the_chart(monkeypatch, widest, is_cut_off):
    rows = [
        {"agent": str(half), "difference": {"mean": -half / 100, "ci95": (-half, half)}} for half in (0, 10, 20, widest)
    ]
    monkeypatch.setattr(charts, "_embedded", lambda figure, _: figure.axes[0].get_xlim())
    [(low, high)] = charts.differences(
        SimpleNamespace(difference_key="difference", ranked=rows, ceilings=[], against="0")
    )
    assert (low < min(-20, -widest / 100), high > 20, high < widest) == (True, True, is_cut_off)


def test_results_load_whole(written):
    loaded, results = load(written[0]), written[1]
    assert loaded.summary == results.summary
    assert loaded.episodes.equals(results.episodes)
    assert loaded.companies.equals(results.companies)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("results.json", lambda text: text.replace('"format": 1', '"format": 2', 1)),
        ("results.json", lambda text: text.replace('"mean"', '"men"')),
        ("episodes.csv", lambda text: text.replace(",1\n", ",2\n")),
        ("episodes.csv", lambda text: text[:-40]),
        ("companies.csv", lambda text: text.split("\n")[0]),
    ],
)
def test_a_damaged_or_newer_result_is_refused_by_name(written, tmp_path, name, damage):
    folder = shutil.copytree(written[0], tmp_path / "copy")
    (folder / name).write_text(damage((folder / name).read_text()))
    with pytest.raises(InputError, match=name):
        load(folder)


def test_results_from_other_settings_are_neither_mixed_in_nor_overwritten(written):
    before = {path: path.read_bytes() for path in written[0].rglob("*.*")}
    with pytest.raises(InputError, match=r"other settings[\s\S]*scenarios.paper: is new"):
        benchmark("fuzzy", episodes=2, out=written[0])
    assert {path: path.read_bytes() for path in written[0].rglob("*.*")} == before


def test_someone_elses_file_is_not_overwritten(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"report\.html"):
        benchmark("fuzzy", episodes=2, out=tmp_path)


@pytest.mark.slow
def test_an_agent_that_has_changed_is_not_resumed_even_if_only_a_late_episode_shows_it(tmp_path):
    class Moody:
        def __init__(self, odd_seed):
            self.odd_seed = own_seed(odd_seed)

        def reset(self, seed):
            self.gain = 0.5 if seed == self.odd_seed else 1.0

        def __call__(self, observation):
            return self.gain

    first = benchmark(Moody(99), episodes=12, out=tmp_path, ceilings=False)
    assert benchmark(Moody(98), episodes=12, out=tmp_path, ceilings=False).episodes.equals(first.episodes)
    with pytest.raises(InputError, match="does not repeat"):
        benchmark(Moody(11), episodes=12, out=tmp_path, ceilings=False)
