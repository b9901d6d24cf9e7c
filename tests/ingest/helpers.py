import io

import openpyxl

from fatiguedb.ingest.options import ImportOptions
from fatiguedb.ingest.reading import read_bytes


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_bytes(content, "tests.csv", ImportOptions(**options))


def values(content, **options):
    """The rows of a file that must have no problem."""
    reading = read(content, **options)
    assert [str(problem) for problem in reading.problems] == []
    return [row.values for row in reading.rows]


def problem(content, **options):
    """The one problem of a file."""
    (only,) = read(content, **options).problems
    return only


def answered(options, answer):
    """The options, with one of a problem's answers added as the web pages add it."""
    name = answer.option.replace("-", "_")
    if name not in ("set", "map", "unit"):
        return options | {name: answer.value}
    key, _, value = answer.value.rpartition("=")
    return options | {name: options.get(name, {}) | {key: value}}


def workbook(sheets, prepare=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if prepare:
        prepare(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
