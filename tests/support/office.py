"""Workbooks and documents, as LibreOffice reads them."""

import shutil
import subprocess
from xml.etree import ElementTree

import openpyxl
import pytest


def convert(paths, kind, folder):
    """Returns the paths of the converted files."""
    office = shutil.which("soffice")
    if not office:
        pytest.skip("LibreOffice (libreoffice-calc, libreoffice-writer) is not installed")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    options = ["--headless", "--convert-to", kind, "--outdir", folder / "done"]
    subprocess.run([office, profile, *options, *paths], check=True, timeout=300)
    return [folder / "done" / f"{path.stem}.{kind}" for path in paths]


def recalculate(books, folder):
    """From openpyxl's workbooks by name, which it saves with no cached values."""
    paths = [folder / f"{name}.xlsx" for name in books]
    for path, book in zip(paths, books.values(), strict=True):
        book.save(path)
    assert openpyxl.load_workbook(paths[0], data_only=True)["Summary"]["B4"].value is None
    done = convert(paths, "xlsx", folder)
    return {path.stem: openpyxl.load_workbook(path, data_only=True) for path in done}


def document_by_writer(path, folder):
    """What Writer makes of a document: its paragraphs, its tables' rows, and its charts' count."""
    (done,) = convert([path], "fodt", folder)
    if not done.exists():
        pytest.skip("LibreOffice Writer (libreoffice-writer) is not installed")
    body = ElementTree.parse(done).find("{*}body/{*}text")

    def words(element):
        return " ".join("".join(element.itertext()).split())

    paragraphs = [words(each) for each in body if each.tag.endswith(("}p", "}h"))]
    tables = body.findall("{*}table")
    table_rows = [
        [*map(words, row)] for table in tables for row in table.iterfind(".//{*}table-row")
    ]
    return paragraphs, table_rows, len(body.findall(".//{*}chart/{*}chart"))


def rows(sheet, key=0, values=True):
    keys = (row[key] for row in sheet.iter_rows(values_only=True))
    return dict(zip(keys, sheet.iter_rows(values_only=values), strict=True))
