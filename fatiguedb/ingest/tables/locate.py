"""Finds the tables on a sheet: their headers, their rows, and the titles and notes around them."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from fatiguedb.ingest.headers import Heading, field_of, quantity_of, understand
from fatiguedb.ingest.options import IGNORE
from fatiguedb.ingest.sheets import Cell, CellError, Row, Sheet
from fatiguedb.ingest.units import is_unit
from fatiguedb.ingest.values import as_text
from fatiguedb.ingest.vocabulary import key, look_up, spellings

_SEARCHED_ROWS = 500
_HEADER_ROWS = 4
_STARTS_WITH_NUMBER = re.compile(r"\s*[>≥]?=?\s*[-+−–]?[.,]?\d")
_ERROR = re.compile(r"#[A-ZА-ЯЁ_/0]{3,}[!?]|#{3,}|Err:\d+|#N/?[AVD]|#Н/Д")
_RULE = re.compile(r"[-=_*:+`\s]*")
_SUMMARIES = {word.casefold() for word in spellings("cells")["summary"]}


@dataclass(frozen=True)
class Column:
    """`label` is the header as shown. `meaning` follows --map where that names the column.

    `aside` is what other header rows say of it, such as a profile's name under "Residual stress".
    """

    index: int
    label: str
    heading: Heading
    meaning: str | None
    mapped: bool = False
    aside: str = ""


@dataclass
class Table:
    """`captions` are lines of text, each with the number of rows that come before it."""

    columns: list[Column]
    width: int
    rows: list[Row] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    captions: list[tuple[int, Row]] = field(default_factory=list)
    skipped: list[tuple[int, Row]] = field(default_factory=list)


def find_tables(sheet: Sheet, mapping: Mapping[str, str]) -> list[Table]:
    tables: list[Table] = []
    start = 0
    while found := _find_header(sheet.rows, start, mapping):
        top, end, columns = found
        table = Table(columns, max((len(row) for row in sheet.rows[top:end]), default=len(columns)))
        table.captions = [(0, row) for row in sheet.rows[start:top] if not is_blank(row)]
        if tables and tables[-1].captions:
            before = tables[-1]
            table.captions = [(0, row) for at, row in before.captions if at == len(before.rows)]
        start = _read_body(table, sheet, end, mapping)
        tables.append(table)
    return _joined(tables)


def is_blank(row: Row) -> bool:
    return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in row)


def is_error(cell: Cell, from_text: bool) -> bool:
    return isinstance(cell, CellError) or (from_text and bool(_ERROR.fullmatch(cell.strip())))


def has_number(cell: Cell) -> bool:
    return bool(_STARTS_WITH_NUMBER.match(cell)) if isinstance(cell, str) else not isinstance(cell, bool)


def _find_header(
    rows: list[Row], start: int, mapping: Mapping[str, str]
) -> tuple[int, int, list[Column]] | None:
    """The best header above the first rows of numbers: its first row, the row after its last, its columns."""
    filled = [at for at in range(start, min(len(rows), start + _SEARCHED_ROWS)) if not is_blank(rows[at])]
    best: tuple[float, int, int, list[Column]] | None = None
    for place, top in enumerate(filled):
        if _mostly_numbers(rows[top]):
            if best and sum(_mostly_numbers(rows[at]) for at in filled[max(place - 2, 0) : place + 1]) == 3:
                break
            if _lists_values(rows[top]):
                continue
        for count in range(1, _HEADER_ROWS + 1):
            lines = filled[place : place + count]
            if len(lines) < count or (count > 1 and not _is_header_text(rows[lines[-1]])):
                break
            columns, score = _columns([rows[at] for at in lines], mapping)
            below = filled[place + count : place + count + 3]
            if _suffices(columns, [rows[at] for at in below]) and (not best or score > best[0]):
                if best and top > best[2] + 1 and _suffices(best[3], rows[best[2] : top], strictly=True):
                    return best[1:]
                best = (score, top, lines[-1] + 1, columns)
    if best is None and start == 0 and any(re.fullmatch(r"column \d+", name) for name in mapping):
        top = next((at for at in filled if _mostly_numbers(rows[at])), 0)
        return top, top, _columns([[""] * len(rows[top])], mapping)[0]
    return best and best[1:]


def _mostly_numbers(row: Row) -> bool:
    filled = [cell for cell in row if cell != ""]
    return 2 * sum(map(has_number, filled)) >= len(filled)


def _lists_values(row: Row) -> bool:
    """As opposed to the header of profiles that are named by numbers."""
    return not any(isinstance(cell, str) and understand(cell).meaning == "depth" for cell in row)


def _is_header_text(row: Row) -> bool:
    """A row of units may give a count's as 1."""
    texts = [as_text(cell) for cell in row]
    units = all(is_unit(text) for text in texts if text) and len(set(texts) - {"", "1", "-"}) > 0
    return units or not any(has_number(cell) and not _is_symbol(as_text(cell)) for cell in row)


def _is_symbol(text: str) -> bool:
    return not text.isdigit() and (is_unit(text) or understand(text).meaning is not None)


def _suffices(columns: list[Column], below: list[Row], strictly: bool = False) -> bool:
    """Whether these are a table's headers, and not just a line with a known word in it."""
    known = {column.meaning for column in columns if column.meaning not in (None, IGNORE)}
    numeric = [column.index for column in columns if quantity_of(column.meaning)]
    numbers = any(has_number(row[at]) for row in below for at in numeric if at < len(row))
    if not strictly and "depth" in known and sum(bool(column.heading.unit) for column in columns) > 1:
        return True
    if strictly or len(known) < 2:
        named = sum(bool(column.heading.name) for column in columns)
        return numbers and named > 1
    return bool(numeric)


def _columns(lines: list[Row], mapping: Mapping[str, str]) -> tuple[list[Column], float]:
    """The columns under these header rows, and a score of how well they are understood."""
    width = max(map(len, lines))
    texts = [[as_text(cell) for cell in line] + [""] * (width - len(line)) for line in lines]
    for line in texts:
        if line[0].startswith(("#", "%", "//")) and line[0] not in ("#", "%"):
            line[0] = line[0].lstrip("#%/ ")
    # A cell merged across columns is saved in the first of them.
    spread = [list(line) for line in texts]
    for level, line in enumerate(spread[:-1]):
        if sum(map(bool, line)) > 1 or not line[0] or understand(line[0]).meaning:
            for at in range(1, width):
                if not line[at] and any(lower[at] for lower in texts[level + 1 :]):
                    line[at] = line[at - 1]
    columns, seen, cells = [], Counter[str](), 0
    for at in range(width):
        column, used = _column(at, [line[at] for line in texts], [line[at] for line in spread])
        seen[column.label] += 1
        repeat = f" #{seen[column.label]}" if seen[column.label] > 1 else ""
        columns.append(replace(column, label=column.label + repeat) if repeat else column)
        cells += used if column.meaning else 0
    for name, target in mapping.items():
        for column in named_columns(columns, name):
            own = column.heading.meaning
            meaning = own if own and field_of(own) == target and own != "id" else target
            columns[column.index] = replace(column, meaning=meaning, mapped=True)
    understood = [column for column in columns if column.meaning]
    units = sum(column.heading.unit is not None and is_unit(column.heading.unit) for column in columns)
    # "mpa" can be a header, but a row of units must not win over the names above it.
    bare = sum(is_unit(column.heading.name) and len(column.heading.name) > 1 for column in understood)
    return columns, 2 * (len(understood) - bare) + units + cells / 10 - len(lines) / 100


def named_columns(columns: list[Column], name: str) -> list[Column]:
    """The columns that an option names: by header, else by a likeness, else by position."""
    tests: list[Callable[[Column], bool]] = [
        lambda column: column.label == " ".join(name.split()),
        lambda column: key(column.label) == key(name),
        lambda column: key(column.heading.name) == key(name),
        lambda column: name == f"column {column.index + 1}",
    ]
    return next((found for test in tests if (found := list(filter(test, columns)))), [])


def _column(index: int, own: list[str], spread: list[str]) -> tuple[Column, int]:
    """A column by the most header cells that make sense together, and the number of those."""
    readings = []
    for cells in (spread, own):
        parts = list(dict.fromkeys(" ".join(cell.split()) for cell in cells if cell))
        unit = parts.pop() if len(parts) > 1 and _is_unit_cell(parts[-1], parts[:-1]) else None
        for size in range(len(parts), 0, -1):
            for first in range(len(parts) - size, -1, -1):
                name = " ".join(parts[first : first + size])
                label = f"{name} [{unit.strip('[]() ')}]" if unit else name
                heading, aside = understand(name, unit), " ".join(parts[:first] + parts[first + size :])
                readings.append(
                    (Column(index, label, heading, heading.meaning, aside=aside), size + bool(unit))
                )
    unnamed = Column(index, f"column {index + 1}", Heading(""), None), 0
    return next((reading for reading in readings if reading[0].meaning), readings[0] if readings else unnamed)


def _is_unit_cell(text: str, above: list[str]) -> bool:
    """Under "stress", "min" is no unit."""
    if text[0] in "[(" and text[-1] in "])":
        return True
    joined = understand(" ".join([*above, text]))
    return is_unit(text) and not (joined.meaning and joined.unit is None)


def _read_body(table: Table, sheet: Sheet, start: int, mapping: Mapping[str, str]) -> int:
    """Sort the rows into data and notes, up to the next header. Returns where that is."""
    # Beside a depth, any column may be a profile.
    wide = any(column.meaning == "depth" for column in table.columns)
    numeric = [
        c.index
        for c in table.columns
        if quantity_of(c.meaning) or (wide and not c.meaning and c.heading.name)
    ]
    first = next((column.index for column in table.columns if column.heading.name), 0)
    rows, numbers, width = table.rows, table.numbers, len(table.columns)
    anchor = numeric[0] if numeric else 0
    for at in range(start, len(sheet.rows)):
        row = sheet.rows[at]
        if len(row) < width:
            row = row + [""] * (width - len(row))
        cell, label = row[anchor], row[first]
        if (
            not rows
            or not (cell[:1].isdigit() if type(cell) is str else type(cell) is float)
            or (type(label) is str and (label[:1] == "#" or label.casefold().rstrip(".: ") in _SUMMARIES))
        ):
            role = _role(row, table, numeric, sheet.separator is not None, mapping)
            if role == "header" and at > start:
                return _header_top(sheet.rows, at, table, start)
            if role == "note":
                table.captions.append((len(rows), row))
                table.skipped.append((sheet.numbers[at], row))
            if role in ("note", "blank"):
                continue
            anchor = next((index for index in numeric if has_number(row[index])), anchor)
        rows.append(row)
        numbers.append(sheet.numbers[at])
    return len(sheet.rows)


def _header_top(rows: list[Row], at: int, table: Table, start: int) -> int:
    """Lines of text just above a header may be part of it, so they are looked at again."""
    while (
        at - 1 > start and table.skipped and table.skipped[-1][1][: len(rows[at - 1])] == rows[at - 1] != []
    ):
        table.skipped.pop()
        table.captions.pop()
        at -= 1
    return at


def _role(row: Row, table: Table, numeric: list[int], from_text: bool, mapping: Mapping[str, str]) -> str:
    """One of "data", "note", "header" and "blank"."""
    filled = [at for at, cell in enumerate(row) if as_text(cell)]
    if not filled or is_blank(row):
        return "blank"
    label = as_text(row[filled[0]])
    used = [column for column in table.columns if column.meaning not in (None, IGNORE, "kind")]
    broken = any(is_error(row[at], from_text) for at in numeric)
    if label.startswith(("#", "//")) and not is_error(row[filled[0]], from_text):
        names_specimen = label[1:2].isdigit() and filled[0] not in numeric
        if not names_specimen and filled[0] == 0:
            return "note"
    if not table.rows and len(filled) > 2 and [as_text(row[at]) for at in filled] == _counting(len(filled)):
        return "blank"
    numbers = any(has_number(row[at]) for at in numeric)
    if not numbers and _is_header_text(row):
        columns = _columns([row], mapping)[0]
        if sum(bool(column.meaning) for column in columns) > 1 and _suffices(columns, []):
            return "header"
    if any(isinstance(cell, str) and look_up("outcome", cell) for cell in row) and len(filled) > 1:
        return "data"
    by_hand = any(column.index == filled[0] and column.meaning == "operator" for column in used)
    if label.endswith(":") or (label.casefold().rstrip(". ") in _SUMMARIES and not by_hand):
        return "note"
    if (
        len(filled) == 1
        and len(used) > 1
        and not broken
        and (not numbers or re.search(r"[^\W\d_]{3}|°", label))
    ):
        return "note"
    count = sum(column.index in filled for column in used)
    if numbers or broken or count == len(used) or sum(at in filled for at in numeric) > 1:
        return "data"
    return "note" if count or filled[0] < max(numeric, default=0) else "blank"


def _counting(count: int) -> list[str]:
    """Some tables number their columns under the header."""
    return [str(number) for number in range(1, count + 1)]


def _joined(tables: list[Table]) -> list[Table]:
    """A header that repeats goes on with the same table."""
    joined: list[Table] = []
    for table in tables:
        if joined and table.columns == (last := joined[-1]).columns:
            last.captions += [(at + len(last.rows), row) for at, row in table.captions]
            last.rows += table.rows
            last.numbers += table.numbers
            last.skipped += table.skipped
        else:
            joined.append(table)
    return joined
