"""The rows of a text file, whatever separates its cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice

from scm_env import limits
from scm_env.errors import InputError
from scm_env.files.decoding import guessed_code_page, open_text
from scm_env.reader.cells.kinds import VALUES, Kind, kind_of, runs_one_way
from scm_env.reader.cells.numerals import is_number
from scm_env.reader.options import Options
from scm_env.reader.sources.grid import Row

ONE_COLUMN = "\x1f"  # a separator that text does not hold
_ALIGNED = "  "
# Decimal commas and spaces within cells are common, so the rarer marks come first.
_SEPARATORS = ["\t", ";", "|", ONE_COLUMN, ",", _ALIGNED, " "]
_SAMPLE_LINES, _SAMPLE_WIDTH = 300, 2000
_LONGEST_LINE = 25_000_000  # room for a million dates side by side
_SAVE = "Open it in a spreadsheet program, and save it as CSV or xlsx."
_OTHER_FORMATS = {
    r"<(!doctype html|!--|(html|head|body|meta|style|table|div)[\s>])": f"the file is HTML, a web page. {_SAVE}",
    r"<\?xml\s": f"the file is XML. {_SAVE}",
    r'\{\s*"|\[\s*([\[{"]|-?[\d.]+\s*,)': "the file is JSON. Export the table as CSV or xlsx.",
}


def read_text(data: bytes, options: Options, notes: list[str]) -> tuple[Iterator[Row], str]:
    """The rows, and their separator."""
    stream = open_text(data, options.encoding)
    if not options.encoding and (guess := guessed_code_page(stream)):
        notes.append(f"Read the text as {guess}. If names look wrong, set the option encoding.")
    sample = [line[:_SAMPLE_WIDTH] for line in islice(filter(str.strip, _lines(stream)), _SAMPLE_LINES)]
    for start, message in _OTHER_FORMATS.items():
        if re.match(start, "".join(sample).lstrip(), re.I):
            raise InputError(message)
    separator = _find_separator(sample, options)
    stream.seek(0)
    return _split(_lines(stream), separator), separator


def _lines(stream: io.TextIOWrapper) -> Iterator[str]:
    for number, line in enumerate(iter(partial(stream.readline, _LONGEST_LINE), ""), 1):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"row {number} is past the limit of {_LONGEST_LINE:,} characters. Split it up.")
        is_hint = number == 1 and re.fullmatch(r'"?sep=.?"?\s*', line)  # meant for Excel
        yield "\n" if is_hint else line.strip("\ufeff\x1a")


def _with_gaps_marked(lines: Iterable[str]) -> Iterator[str]:
    """In a table of one column, a lone pair of quotes below a value is how a missing one is saved."""
    previous = ""
    for line in lines:
        is_gap = line.rstrip() == '""' and (previous == "NA" or is_number(previous.strip('"\n')))
        previous = "NA" if is_gap else line
        yield previous


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == _ALIGNED:
        lines, separator = (re.sub(" {2,}", "\t", line.strip()) for line in lines), "\t"
    elif separator == " ":
        lines = (line.strip() for line in lines)
    elif separator == ONE_COLUMN:
        lines = _with_gaps_marked(lines)
    reader = csv.reader(chain(lines, ["\n"]), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise csv.Error
            if len(cells) > limits.PERIODS + _SAMPLE_WIDTH:
                raise InputError(f"row {number} is past the limit of {limits.PERIODS:,} periods. Shorten it.")
            yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"row {number} has an unclosed quotation mark or a huge cell. Correct it.") from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether the later lines of a quoted cell look like rows of the table."""
    inner_rows = (line.split(separator) for cell in cells for line in cell.splitlines()[1:])
    return any(len(row) >= len(cells) and any(is_number(cell.strip()) for cell in row) for row in inner_rows)


def _find_separator(lines: list[str], options: Options) -> str:
    """Of the separators that lay bare many values, the first that also fits a header."""
    if options.count and sum(kind_of(line.strip()) is Kind.DATE for line in lines) * 2 > len(lines):
        return ONE_COLUMN
    text = "".join(lines)
    possible = (separator for separator in _SEPARATORS if separator in text or separator in (ONE_COLUMN, _ALIGNED))
    tables = {separator: _sample_table(lines, separator) for separator in possible}
    bodies = {separator: [row for row in rows if _holds_values(row, separator)] for separator, rows in tables.items()}
    most = max(map(len, bodies.values()))
    likely = [separator for separator, body in bodies.items() if len(body) * 2 > most]
    if not likely:  # There are no values, as in a header without rows.
        return max(",;\t|", key=text.count)
    headed = [separator for separator in likely if _has_header(tables[separator], bodies[separator])]
    choices = headed or likely
    if choices[0] != ONE_COLUMN:
        return choices[0]
    if any(re.match(r'"[^"]*\d,\d', line) for line in lines):
        return ","  # Only a comma-separated file needs to quote its commas.
    if len(choices) == 1 or options.decimal == "," or options.thousands:
        return ONE_COLUMN
    is_told = "," in headed or options.names_columns
    return choices[1] if is_told or _are_numbered_rows(bodies[ONE_COLUMN]) else ONE_COLUMN


def _are_numbered_rows(rows: list[Row]) -> bool:
    """Lines such as "1,266", "2,145", "3,183" are not single numbers."""
    return runs_one_way([re.split("[, ]", row.cell(0))[0] for row in rows])


def _sample_table(lines: list[str], separator: str) -> list[Row]:
    """Each line is split by itself, so that a stray quotation mark spoils no other."""
    rows = []
    for number, line in enumerate(lines):
        with suppress(InputError):
            rows.append(Row(number, next(_split([line], separator)).cells[:50]))
    return rows


def _holds_values(row: Row, separator: str) -> bool:
    cells = row.filled()
    if separator == ONE_COLUMN:
        return len(cells) == 1 and is_number(cells[0])
    return len(cells) > 1 and any(kind_of(cell) in VALUES for cell in cells)


def _has_header(rows: list[Row], body: list[Row]) -> bool:
    """Whether words stand just above the first values, in as many cells."""
    above = [row for row in rows if body and row.number < body[0].number]
    return bool(above) and len(above[-1].cells) == len(body[0].cells)
