"""The empty rows that spreadsheet programs leave below a table, cut off before they are counted or parsed."""

import io
from pathlib import Path
from zipfile import ZipFile

_FILLER = ',;\t| "\n'
# Less than this is not worth packing a workbook again.
_WORTH_CUTTING = 100_000


def ends_in_padding(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0))
        tail = file.read()
    return b"\n" in tail and not tail.strip(f"{_FILLER}\r\0".encode())


def text_without_padding(text: str) -> str:
    end = text.find("\n", len(text.rstrip(_FILLER)))
    return text if end < 0 or text.count('"', end) % 2 else text[: end + 1]


def filled_size(text: str) -> tuple[int, int]:
    """The rows that hold anything, and their cells up to the last that does."""
    lines = [line for line in (line.rstrip(_FILLER) for line in text.split("\n")) if line]
    return len(lines), max(sum(line.count(separator) for line in lines) for separator in ",;\t|")


def _sheet_without_padding(xml: bytes) -> bytes:
    if (end := xml.rfind(b"</sheetData>")) < 0:
        return xml
    cells = xml[:end].replace(b"<t></t>", b"")
    last = max(cells.rfind(mark) for mark in (b"</v>", b"</t>", b"<f>", b"<f ", b"<sheetData"))
    row_end = cells.find(b"</row>", last)
    return xml if row_end < 0 else cells[:row_end] + b"</row>" + xml[end:]


def workbook_without_padding(data: bytes) -> bytes:
    with ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    cut = {name: _sheet_without_padding(xml) for name, xml in members.items() if "worksheets/" in name}
    if sum(len(members[name]) - len(xml) for name, xml in cut.items()) < _WORTH_CUTTING:
        return data
    packed = io.BytesIO()
    with ZipFile(packed, "w") as archive:
        for name, content in (members | cut).items():
            archive.writestr(name, content)
    return packed.getvalue()
