"""The tables as Markdown or LaTeX, to put into a paper or a pull request."""

import re

from scm_bench.analysis.intervals import Row
from scm_bench.report import across
from scm_bench.report.section import sections
from scm_bench.report.tables import Table
from scm_env import InputError
from scm_env.internals import require_choice

STYLES = ("markdown", "latex")
_OF_A_SCENARIO = ("leaderboard", "fitted", "products", "companies", "service")
_SHRUNK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
_IN_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": "$<$", ">": "$>$", "±": r"$\pm$", "–": "--", "[": "{[}", "]": "{]}", "*": "{*}"},
}


def as_markup(summary: Row, style: str, kind: str | None = None) -> str:
    if kind is not None:
        require_choice("table", kind, (*_OF_A_SCENARIO, "overview", "suite", "sweep"))
    parts = sections(summary)
    tables = [
        (each, f"{section.name}: {section.extent if each == 'leaderboard' else each}", getattr(section, each)())
        for section in parts
        for each in _OF_A_SCENARIO
    ]
    tables += [(each, *captioned) for each, captioned in across.captioned(summary, parts).items()]
    write = _markdown if style == "markdown" else _latex
    blocks = [write(caption, table) for each, caption, table in tables if table.rows and kind in (None, each)]
    if kind and not blocks:
        raise InputError(f"These results have no {kind} table.")
    return "\n\n".join(blocks)


def _markdown(caption: str, table: Table) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_|<>$~&]|\](?=\()", r"\\\g<0>", " ".join(text.split()))

    rule = [":--" if column < table.left else "--:" for column in range(len(table.header))]
    rows = [list(map(escaped, table.header)), rule, *(list(map(escaped, row)) for row in table.rows)]
    return "\n".join([f"**{escaped(caption)}**", "", *(f"| {' | '.join(row)} |" for row in rows)])


def _latex(caption: str, table: Table) -> str:
    def escaped(text: str) -> str:
        plain = " ".join(text.split()).translate(str.maketrans(_IN_LATEX))
        return re.sub(r"(?<![\w-])-(?=\d)", "$-$", plain)  # a minus, and no hyphen

    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in (table.header, *table.rows))
    columns = "l" * table.left + "r" * (len(table.header) - table.left)
    return "\n".join([
        r"\begin{table}", r"\centering", rf"\caption{{{escaped(caption)}}}", _SHRUNK_TO_FIT,
        rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}}",
        r"\end{table}",
    ])  # fmt: skip
