"""Wrong paths, wrong options, and files past the limits."""

import pytest

from scm_env import limits
from scm_env.errors import InputError
from scm_env.reader.demand import read_demand


@pytest.mark.parametrize(
    "options",
    [
        {"column": ["Sales", "Price"]},
        {"column": True},
        {"where": "Make=Kia"},
        {"where": {"Make": []}},
        {"where": {"Make": [["Kia"]]}},
        {"period": "fortnight"},
        {"count": "yes"},
        {"count": True, "column": 1},
        {"returns": "keep"},
        {"date": []},
        {"sheet": 1.5},
        {"sheet": "Data"},
        {"decimal": ""},
        {"thousands": ",", "decimal": ","},
        {"missing": 0},
        {"dayfirst": "yes"},
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"repeated": "mean"},
    ],
    ids=str,
)
def test_a_wrong_option_is_refused_by_name(refusal, options):
    assert next(iter(options)) in refusal("1\n5\n", **options).partition("sales.csv")[2]


@pytest.mark.parametrize("name", ["absent.csv", ".", "nul\0.csv"])
def test_a_path_that_cannot_be_opened_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="cannot be opened"):
        read_demand(tmp_path / name)


def test_a_path_must_be_text():
    with pytest.raises(InputError, match="not int"):
        read_demand(3)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(limits.DEMAND_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_demand(path)


@pytest.mark.parametrize("separator", ["\n", ";"])
def test_the_limit_on_periods_is_exact(read, refusal, monkeypatch, separator):
    monkeypatch.setattr(limits, "PERIODS", 50)
    assert len(read(separator.join("7" * 50))) == 50
    assert "limit" in refusal(separator.join("7" * 51))


def test_filled_gaps_count_towards_the_limit(refusal):
    assert "limit" in refusal("Period,Sales\n1,5\n2,7\n999999999999,6\n", missing="zero")
