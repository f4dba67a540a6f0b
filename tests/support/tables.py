"""Data files of several kinds, as bytes."""

import io
import zipfile
from pathlib import Path

import openpyxl

INPUTS = Path(__file__).parents[1] / "experiments" / "reading" / "inputs"


def saved(save, **options):
    stream = io.BytesIO()
    save(stream, **options)
    return stream.getvalue()


def zipped(data, others=("__MACOSX/._bids.csv", "README.txt")):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("data/bids.csv", *others):
            archive.writestr(name, data)
    return stream.getvalue()


def workbook(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return saved(book.save)
