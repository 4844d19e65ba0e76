"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, $1'234.50."""

import math
import re
from collections.abc import Callable, Iterable

import numpy as np

from scm_env import limits
from scm_env.errors import InputError
from scm_env.reader.options import Options, quoted, setting
from scm_env.reader.sources.grid import Floats, Texts

_MISSING = re.compile(r"[-–—.*?:…]*|#?n[./]?[ad]\.?|nan|<na>|null|none|missing|\\n|#[a-z/0]+[!?]", re.I)
_CURRENCIES = {"$": "$", "USD": "$", "€": "€", "EUR": "€", "£": "£", "GBP": "£", "¥": "¥", "₹": "₹", "CHF": "CHF"}
_CURRENCY_SIGN = re.compile("|".join(map(re.escape, _CURRENCIES)))
_CURRENCY = rf"(?:\s?(?:{_CURRENCY_SIGN.pattern})\s?)?"

_WITH_UNIT = re.compile(r"-?\d[\d.,'’\s]{0,30}(?:[^\W\d_]{1,12}[.²³3]?|%)")


def _numeral(decimal: str, thousands: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands}'’\s])\d{{3}}(?:(?P=gap)\d{{3}})*"
    in_lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return re.compile(
        rf"'?(?P<sign>[-−–+(]?){_CURRENCY}(?P<inner_sign>-?)(?=[{decimal}]?\d)"
        rf"(?P<whole>\d*|{in_threes}|{in_lakhs})(?:[{decimal}](?P<fraction>\d*))?(?P<power>[eE][-+]?\d+)?"
        rf"{_CURRENCY}(?P<last_sign>[-)]?)"
    )


_NUMERALS = {".": _numeral(".．", ","), ",": _numeral(",", ".")}


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text))


def is_number(text: str) -> bool:
    return bool(_marks(text))


def has_unit(text: str) -> bool:
    """Whether `text` is like "1395 pcs" or "12kg"."""
    return bool(_WITH_UNIT.fullmatch(text)) and not is_number(text)


def currency_of(text: str) -> str | None:
    """One sign for each currency: "40 USD" gives "$"."""
    sign = _CURRENCY_SIGN.search(text)
    return _CURRENCIES[sign[0]] if sign else None


def to_number(text: str, decimal: str) -> float | None:
    """The number that `text` is with this decimal mark, if it is one."""
    if text.replace(decimal, "", 1).isdecimal():
        return float(text.replace(",", "."))
    if not (match := _NUMERALS[decimal].fullmatch(text)):
        return None
    whole = "".join(filter(str.isdecimal, match["whole"]))
    size = float(f"0{whole}.{match['fraction'] or 0}{match['power'] or ''}")
    is_negative = match["sign"].strip("+") or match["inner_sign"] or match["last_sign"]
    return -size if is_negative and size else size


def read_numbers(
    cells: Texts,
    locate: Callable[[int], str],
    neighbours: Iterable[str],
    separator: str | None,
    options: Options,
    notes: list[str],
) -> Floats:
    """The cells' values, with NaN for the missing ones. `locate` names a cell's row and column."""

    def place(code: int) -> str:
        return locate(int(cells.firsts()[code]))

    mark = options.decimal_mark or _decimal_mark(cells, place, neighbours, separator, options.thousands, notes)
    values, priced = np.empty(len(cells.distinct)), dict[str, str]()
    for code, text in enumerate(cells.distinct):
        value = to_number(text, mark)
        if value is None and is_missing(text):
            value = math.nan
        if value is None or abs(value) > limits.QUANTITY:
            raise InputError(f"{place(code)}: {_fault(text, mark)}")
        values[code] = value
        if currency := currency_of(text):
            priced.setdefault(currency, text)
        if len(priced) > 1:
            raise InputError(
                f"{place(code)}: {quoted(text)} is in another currency than {quoted(next(iter(priced.values())))}. "
                "Convert them to one."
            )
    return values[cells.codes]


def _fault(text: str, decimal: str) -> str:
    marks = _marks(text)
    if decimal in marks:
        return f"{quoted(text)} is above the limit of {limits.QUANTITY:g}. Use a larger unit."
    if marks:
        return (
            f'{quoted(text)} is not a number when the decimal mark is "{decimal}". '
            f"Correct it, or set {setting('decimal', marks)}."
        )
    if has_unit(text):
        return f"{quoted(text)} is not a number. Correct it, or remove the unit from the column's cells."
    return f"{quoted(text)} is not a number. Correct it, or empty the cell and set the option missing."


def _decimal_mark(
    cells: Texts,
    place: Callable[[int], str],
    neighbours: Iterable[str],
    separator: str | None,
    thousands: str | None,
    notes: list[str],
) -> str:
    """The decimal mark that the cells show, or failing that their `neighbours`."""
    texts, doubtful = cells.distinct, None
    for code, text in enumerate(texts):
        if "." in text or "," in text:
            marks = _marks(text)
            if len(marks) == 1:
                if marks == ",":
                    notes.append(f"Read the comma as the decimal mark, as in {quoted(text)}.")
                return marks
            if marks and (doubtful is None or ("," in text and "," not in texts[doubtful])):
                doubtful = code
    if doubtful is None:
        return "."

    text = texts[doubtful]
    shown = {marks for marks in map(_marks, neighbours) if len(marks) == 1}
    is_mixed = "," in text and any("." in other and is_number(other) for other in texts)
    if thousands:  # a space or an apostrophe, which leaves the other marks for decimals
        return "," if "," in text else "."
    if len(shown) == 1:
        mark = shown.pop()
    elif "," not in text or (separator == "," and not is_mixed):
        mark = "."  # Those who write decimal commas save their tables with another separator.
    else:
        raise InputError(
            f"{place(doubtful)}: the comma in {quoted(text)} could mark decimals "
            f"or thousands. Set {setting('decimal', ',')} or {setting('thousands', ',')}."
        )
    if mark == "." and "," not in text and (whole := _dwarfing_whole(cells)):
        raise InputError(
            f"{place(doubtful)}: beside whole numbers such as {whole:g}, the dot in "
            f"{quoted(text)} seems to mark thousands. Set {setting('thousands', '.')} if it does, "
            f"or {setting('decimal', '.')} if it marks decimals."
        )
    otherwise = setting("thousands", mark) if mark in text else setting("decimal", ",."[mark == ","])
    notes.append(f"Read {quoted(text)} as {to_number(text, mark):.10g}. If that is wrong, set {otherwise}.")
    return mark


def _dwarfing_whole(cells: Texts) -> float | None:
    """The usual undotted value, if all those are under 1,000 and the dotted ones are tiny beside them as decimals."""
    sizes = np.array([abs(to_number(text, ".") or 0) for text in cells.distinct])[cells.codes]
    is_dotted = cells.test(lambda text: "." in text)
    dotted, whole = sizes[is_dotted & (sizes > 0)], sizes[~is_dotted & (sizes > 0)]
    if not dotted.size or not whole.size or whole.max() >= 1000:
        return None
    usual = float(np.sort(whole)[len(whole) // 2])
    return usual if np.median(dotted) * 10 < usual else None


def _marks(text: str) -> str:
    """The decimal marks with which `text` is a number."""
    return "".join(mark for mark, numeral in _NUMERALS.items() if numeral.fullmatch(text))
