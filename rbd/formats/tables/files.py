"""A file to its tables. The content tells a workbook, XML and text apart, whatever the extension."""

import re
from pathlib import Path

from rbd.formats.tables.delimited import read_delimited
from rbd.formats.tables.table import Table
from rbd.formats.text import decode_table, read_bytes
from rbd.model.errors import ModelError, Source, Span

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XML = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|[\w:]+\s+xmlns|(?:\w+:)?(?:feed|entry)\b)")


def read_tables(path: Path, span: Span | None, *, decimal_comma: bool = False) -> list[Table]:
    """A text file's table, or one for each visible sheet or series of readings. `span` is where a model asks for it."""
    content, name = read_bytes(path, span), str(path)
    if content.startswith(_COMPOUND_FILE):
        raise ModelError(f"`{name}` is an old .xls workbook, or has a password", span, "save it as .xlsx or CSV")
    if content.startswith(_ZIP):
        from rbd.formats.tables.workbooks import read_workbook

        tables = read_workbook(content, name, span)
    else:
        text, code_page = decode_table(content, name, span)
        if _XML.match(text):
            from rbd.formats.elements import read_xml
            from rbd.formats.tables.green_button import read_green_button

            return read_green_button(read_xml(path, span))
        tables = [read_delimited(Source(name, text), code_page, decimal_comma)]
    tables = [table for table in tables if table.rows]
    if not tables:
        raise ModelError(f"`{name}` is empty", span, "export it again")
    return tables
