"""A table: records for programs and cells for people, as text, HTML, CSV, JSON or a data frame."""

import csv
import io
import json
import math
import textwrap
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any, NamedTuple

from ljmpi.basics.extras import require
from ljmpi.basics.grouping import grouped
from ljmpi.driver.settings.values import show_numbers
from ljmpi.report.tables.text import GAP, ROW_NAMES, printable, terminal_width, text_table

PAGE_WIDTH = 80  # of a file or a pipe
FORMULA_STARTS = ("=", "+", "-", "@")
ALWAYS_FINITE = {str, int, bool, type(None)}

Record = dict[str, Any]


class Cell(NamedTuple):
    """The text of one cell, and for a number the value that sorts it."""

    text: str
    order: float | None = None  # what a column of numbers is sorted by


Columns = Mapping[str, Callable[[Record], Cell]]
EMPTY, NO_NUMBER = Cell(""), Cell("-", math.nan)


@dataclass(frozen=True, repr=False)
class Table:
    """`rows` show `records` to people. A column with nothing in it is not shown."""

    title: str = ""
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[Cell]] = ()
    records: list[Record] = field(default_factory=list)
    notes: Sequence[str] = ()
    fields: Sequence[str] = ()  # of the records, so that a CSV with no rows has its heading
    fold: str | None = None  # the column from which text that is too wide goes on below
    names: Collection[str] = ROW_NAMES  # the columns that it then repeats
    spare: Sequence[str] = ()  # columns that text leaves out, in this order, rather than fold

    @classmethod
    def of(cls, title: str, records: Sequence[Record], columns: Columns, **rest: Any) -> "Table":
        """Make a table of records. `columns` has, by heading, the function that makes a cell."""
        plain = finite(list(records))
        rows = [[cell(record) for cell in columns.values()] for record in plain]
        return cls(title, tuple(columns), rows, plain, **rest)

    @cached_property
    def _text_headings(self) -> set[str]:
        return {
            heading
            for k, heading in enumerate(self.headings)
            if all(row[k].order is None for row in self.rows)
        }

    def __iter__(self) -> Iterator[Any]:
        """Programs written for 0.1 unpack a table."""
        return iter((self.title, self.headings, self.rows))

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return self.html()

    def text(self) -> str:
        """Aligned text, with a block for each potential, as their energies cannot be compared."""
        rows = [
            {
                heading: printable(cell.text)
                for heading, cell in zip(self.headings, row, strict=True)
            }
            for row in self.rows
        ]
        width = page_width()
        blocks = [
            "\n".join(filter(None, [potential, self._fitted(block, width)]))
            for potential, block in grouped(rows, lambda row: row.pop("potential", "")).items()
        ]
        # A note such as "dE = ..." defines a column, and gives way with it.
        printed = {word for block in blocks for word in block.split()}
        gone = tuple(f"{heading} = " for heading in self.spare if heading not in printed)
        notes = [wrapped(printable(x), width) for x in self.notes if not x.startswith(gone)]
        return "\n".join(["\n\n".join(blocks) or "There are no rows.", *notes])

    def _fitted(self, rows: list[dict[str, str]], width: int) -> str:
        """If it is too wide, the notes go underneath, and then the columns that are left over."""
        longest = {heading: max(len(row[heading]) for row in rows) for heading in rows[0]}
        widths = {heading: max(len(heading), most) for heading, most in longest.items() if most}

        def columns(chosen: Sequence[str], width: float = math.inf) -> str:
            cells = [[row[heading] for heading in chosen] for row in rows]
            return text_table(chosen, cells, self._text_headings, width, self.names)

        def fits(chosen: Sequence[str]) -> bool:
            return sum(widths[h] + len(GAP) for h in chosen if h in widths) - len(GAP) <= width

        if fits(headings := list(rows[0])):
            return columns(headings)
        headings = [heading for heading in headings if heading != "note"]
        for count in range(len(self.spare) + 1):
            if fits(fewer := [h for h in headings if h not in self.spare[:count]]):
                headings = fewer
                break
        parts = [headings]
        if self.fold in headings and not fits(headings):
            cut = headings.index(self.fold)
            varied = {h for h in self.names if h == "N" or len({row.get(h) for row in rows}) > 1}
            names = [heading for heading in headings[:cut] if heading in varied]
            parts = [headings[:cut], names + headings[cut:]] if fits(headings[:cut]) else parts
        text = "\n\n".join(filter(None, (columns(part, width) for part in parts)))
        lines = _footnotes(rows, self.names) if "note" in widths else ()
        footnotes = (textwrap.fill(line, width, subsequent_indent="  ") for line in lines)
        return "\n".join([text, *footnotes])

    def html(self, most_rows: int | None = None) -> str:
        """Plain markup of the first `most_rows` rows, which takes the style of its page."""
        shown = [k for k in range(len(self.headings)) if any(row[k].text for row in self.rows)]
        notes = list(self.notes)
        for k in shown[::-1]:  # what every row says goes underneath, to leave room
            if self.headings[k] in ("potential", "note") and len({r[k] for r in self.rows}) == 1:
                shown.remove(k)
                notes.insert(0, f"{self.headings[k].capitalize()}: {self.rows[0][k].text}.")
        kinds = {
            k: ' class="text"' if self.headings[k] in self._text_headings else "" for k in shown
        }
        if most_rows is not None and len(self.rows) > most_rows:
            notes.insert(0, f"The first {most_rows:,} of {len(self.rows):,} rows.")
        head = "".join(f"<th{kinds[k]}>{_markup(self.headings[k])}</th>" for k in shown)
        body = "\n".join(
            f"<tr>{''.join(_html_cell(row[k], kinds[k]) for k in shown)}</tr>"
            for row in self.rows[:most_rows]
        )
        table = f"<table><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table>"
        below = f'<p class="caption">{"<br>".join(map(_markup, notes))}</p>' if notes else ""
        return f'<div class="scroll" style="overflow-x: auto">{table}</div>{below}'

    def json(self) -> str:
        """The records, as a JSON list."""
        return strict_json(self.records)

    def csv(self) -> str:
        """The records as CSV, with a column for each setting, and no spreadsheet formulas."""
        rows, stream = list(map(flat, self.records)), io.StringIO()
        columns = list(dict.fromkeys(key for row in rows for key in row)) or list(self.fields)
        writer = csv.DictWriter(stream, columns, lineterminator="\n")
        writer.writerow({column: _csv_cell(column) for column in columns})
        writer.writerows({key: _csv_cell(value) for key, value in row.items()} for row in rows)
        return stream.getvalue()

    def pandas(self) -> Any:
        """A pandas.DataFrame with the columns of the CSV."""
        rows = list(map(flat, self.records))
        return require("pandas").DataFrame(rows, columns=None if rows else list(self.fields))


def page_width() -> int:
    """The columns that text may fill."""
    return PAGE_WIDTH if math.isinf(screen := terminal_width()) else int(screen)


def wrapped(note: str, width: int) -> str:
    """A note in lines of this width. A command that ends it stays whole, so it can be pasted."""
    text, colon, arguments = note.partition(": ljmpi ")
    if not colon:
        return textwrap.fill(note, width, break_on_hyphens=False)
    return f"{textwrap.fill(text + ':', width, break_on_hyphens=False)}\n  ljmpi {arguments}"


def words(key: str) -> Callable[[Record], Cell]:
    """A column that shows this field as text."""
    return lambda record: Cell(_joined(record.get(key) or ""))


def number(key: str, style: str = "d") -> Callable[[Record], Cell]:
    """A column that shows this field as a number in this format."""
    return lambda row: EMPTY if row.get(key) is None else Cell(f"{row[key]:{style}}", row[key])


def strict_json(value: Any) -> str:
    """JSON that any parser reads: NaN and infinity are errors."""
    return json.dumps(value, indent=2, allow_nan=False)


def finite(value: Any) -> Any:
    """A copy with None in place of each NaN and infinity, which JSON lacks."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):  # most of a record needs no look, and there may be 100,000
        return value | {k: finite(v) for k, v in value.items() if type(v) not in ALWAYS_FINITE}
    return list(map(finite, value)) if isinstance(value, list | tuple) else value


def flat(record: Record) -> Record:
    """A record whose `settings` are fields of their own, as columns need."""
    fields = {key: value for key, value in record.items() if key != "settings"}
    return fields | {k: v for k, v in record.get("settings", {}).items() if k not in fields}


def _footnotes(rows: list[dict[str, str]], names: Collection[str]) -> Iterator[str]:
    """Each note once, after as much as it takes to name its rows."""
    counts = {name: len({row[name] for row in rows}) for name in names if name in rows[0]}
    first, *others = [name for name, count in counts.items() if count > 1] or counts
    if counts.get("formula", 0) > counts[first]:
        first = others.pop(0)
    namesakes = grouped(rows, lambda row: row[first]).values()
    telling = [n for n in others if any(len({row[n] for row in same}) > 1 for same in namesakes)]
    noted = [(note, row) for row in rows for note in row.get("note", "").split("; ") if note]
    for note, pairs in grouped(noted, lambda pair: pair[0]).items():
        if len(pairs) == len(rows):
            yield f"Note: {note}"
            continue
        labelled = grouped(
            (row for _, row in pairs),
            lambda row: "".join(
                f", {name} {row[name]}" if row[name].isdigit() else f", {row[name]}"
                for name in telling
            ),
        )
        for label, alike in labelled.items():
            cells = dict.fromkeys(row[first] for row in alike)
            if all(map(str.isdigit, cells)):
                yield f"{first} = {show_numbers(map(int, cells))}{label}: {note}"
            else:
                yield f"{', '.join(cells)}{label}: {note}"


def _joined(value: object) -> str:
    return "; ".join(map(str, value)) if isinstance(value, list) else str(value)


def _markup(text: str) -> str:
    # A notebook would typeset what lies between two dollars of one element.
    return escape(printable(text)).replace("$", "<span>$</span>")


def _html_cell(cell: Cell, kind: str) -> str:
    if cell.order is None or math.isnan(cell.order):
        return f"<td{kind}>{_markup(cell.text)}</td>"
    value, bracket, interval = _markup(cell.text).partition(" (")
    small = f" <small>({interval}</small>" if bracket else ""
    return f'<td{kind} data-order="{cell.order:.12g}">{value}{small}</td>'


def _csv_cell(value: object) -> object:
    if not isinstance(value, str | list):
        return value
    text = printable(_joined(value))
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text
