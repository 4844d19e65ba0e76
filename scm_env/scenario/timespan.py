"""Where a scenario's past ends and its episode begins, worked out on its plain data."""

from bisect import bisect_left
from datetime import datetime
from typing import Any

from scm_env.errors import InputError, named
from scm_env.scenario.recorded import is_series


def settle_past(data: dict[str, Any]) -> None:
    """Turn `past` into a number of periods, and fill in `periods` and `opening` if they are left out."""
    if data.get("past") is None or not isinstance(data.get("demand"), dict) or not data["demand"]:
        return
    lengths = {name: len(table["values"]) if is_series(table) else 0 for name, table in data["demand"].items()}
    if drawn := [name for name, length in lengths.items() if not length]:
        raise InputError(
            f"past is a part of the recorded demand, but that of {named(drawn)} is not recorded. "
            'Give it a file or kind = "series", or remove past.'
        )
    recorded = min(lengths.values())
    past = _in_periods(data["past"], recorded, data.get("dates"))
    if not 1 <= past <= recorded:
        raise InputError(
            f"past is {data['past']!r}, which makes {past:,} periods. It must be from 1 to the {recorded:,} that are "
            "recorded."
        )
    data["past"] = past
    if data.get("periods") is None:
        data["periods"] = recorded - past
    if data.setdefault("opening", "given") == "planned":
        raise InputError('With a past, the opening is the position at its close. Remove opening = "planned".')


def _in_periods(past: Any, recorded: int, dates: Any) -> int:
    if isinstance(past, int) and not isinstance(past, bool):
        return past
    if isinstance(past, float) and 0 < past <= 1:
        return int(past * recorded + 1e-9)
    try:
        first = datetime.fromisoformat(past).replace(tzinfo=None)
        moments = [datetime.fromisoformat(date).replace(tzinfo=None) for date in dates or ()]
    except (TypeError, ValueError):
        raise InputError(
            f"past is {past!r}. Give a whole number of periods, a share such as 0.5, or the date of period 1, "
            "such as 2025-01-06."
        ) from None
    if not moments:
        raise InputError(f"past is the date {past}, but the recorded demand has no dates. Give a number of periods.")
    before = bisect_left(moments, first)
    if moments[before : before + 1] != [first]:
        nearest = " or ".join(dates[max(before - 1, 0) : before + 1])
        raise InputError(
            f"past is {past}, but no recorded period begins then. Did you mean {nearest}? "
            "To take the whole record as the past, write past = 1.0."
        )
    return before
