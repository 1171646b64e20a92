"""Small shops as tables, and workbooks with XML of a test's own choosing."""

import csv
import io
import zipfile
from pathlib import Path

from openpyxl import Workbook

GEARBOX = Path(__file__).parent / "adapters/files/gearbox"
PUMPS = Path(__file__).parent / "adapters/files/pumps"
SMALL = {
    "machines": "machine,groups\nM1,mills\nM2,mills\n",
    "routings": "product,operation,machine,time\nA,mill,mills,1.5\nB,mill,M1,2\n",
    "orders": "order,product,quantity,due\nW1,A,10,2026-03-04 12:00\n",
}


def folder_of(parent: Path, encoding="utf-8", **tables) -> Path:
    """The small shop with these tables in place of its own; None leaves one out."""
    folder = parent / "shop"
    folder.mkdir(exist_ok=True)
    for name, text in (SMALL | tables).items():
        if text is not None:
            (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return folder


def workbook_of(**tables) -> Workbook:
    """The same as sheets. A table is CSV text or a list of rows."""
    book = Workbook()
    book.remove(book.active)
    for name, rows in (SMALL | tables).items():
        if rows is not None:
            sheet = book.create_sheet(name)
            for row in csv.reader(io.StringIO(rows)) if isinstance(rows, str) else rows:
                sheet.append(row)
    return book


def saved(book: Workbook, folder: Path, edit=lambda name, xml: xml) -> Path:
    """`edit` may change each file inside the workbook."""
    plain, path = io.BytesIO(), folder / "shop.xlsx"
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            target.writestr(name, edit(name, source.read(name).decode()))
    return path


def orders_of(shop) -> dict:
    return {it.id: (it.product, it.quantity, it.due and f"{it.due:%Y-%m-%d}") for it in shop.orders}


def routes_of(shop) -> dict:
    """Each operation like `cut M1=2 +30`, which has a setup of 30."""

    def worded(operation):
        times = [f"{machine}={time:g}" for machine, time in operation.time.items()]
        return " ".join([operation.id, *times, *([f"+{operation.setup:g}"] if operation.setup else [])])

    return {product.id: [worded(it) for it in product.operations] for product in shop.products}
