"""A summary as the text that the command prints."""

import textwrap

from scm_bench.analysis.intervals import Row
from scm_bench.report import across
from scm_bench.report.section import Section, sections
from scm_bench.report.tables import Table, and_more, text_table

_MOST_DETAILS = 24  # rows of fitted numbers, or of products
_WIDTH = 110


def as_text(summary: Row) -> str:
    parts = sections(summary)
    spanning = [f"{caption}\n{text_table(*table)}" for caption, table in across.captioned(summary, parts).values()]
    if parts and parts[0].varied:
        answers = [f"{section.name}: {section.answer['sentence']}" for section in parts if section.answer]
        return "\n\n".join([*spanning, *answers])
    blocks = [block for section in parts for block in _blocks(section, is_alone=len(parts) == 1)]
    legend = dict.fromkeys(sentence for section in parts for sentence in section.legend())
    return "\n\n".join([*blocks, *spanning, textwrap.fill(" ".join(legend), _WIDTH, break_on_hyphens=False)])


def _blocks(section: Section, is_alone: bool) -> list[str]:
    blocks, answer = [f"{section.name}: {section.extent}\n{text_table(*section.leaderboard())}"], section.answer
    if sentences := list(filter(None, [section.citation, answer and answer["sentence"], section.top_two])):
        blocks.append("\n".join(sentences))
    if section.has_turns and len(section.results[0]["companies"]) > 1:
        blocks.append(text_table(*section.companies(with_terms=False)))
    products = section.products(brief=True)
    if section.is_abridged:
        blocks.append(f"The items that matter most. With --out, by-item.csv has all.\n{text_table(*products)}")
    elif is_alone or section.is_recorded or section.published:
        sold = sum(each["fill_rate"]["mean"] is not None for each in section.results[0].get("products", {}).values())
        blocks += _details(section.fitted())
        if section.is_recorded or sold > 1:
            blocks += _details(products)
    return blocks


def _details(table: Table) -> list[str]:
    rest = and_more(len(table.rows), _MOST_DETAILS, " rows, in the JSON and the report")
    return [text_table(table.header, table.rows[:_MOST_DETAILS], table.left) + rest] if table.rows else []
