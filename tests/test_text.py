import unicodedata

import pytest

from flaremeter import InputError, load_site
from flaremeter.text import as_cell, decode
from support.cases import SIMPLE_SITE

NAME = "Aterro São João, ação"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_site_file_in_any_usual_encoding(tmp_path, encoding):
    text = SIMPLE_SITE.replace("Simple", NAME).replace("\n", "\r\n")
    (tmp_path / "site.toml").write_bytes(text.encode(encoding))
    assert load_site(tmp_path / "site.toml").name == NAME


def test_a_site_file_copied_from_a_web_page(tmp_path):
    (tmp_path / "site.toml").write_text(SIMPLE_SITE.replace(" ", "\xa0"), encoding="utf-8")
    assert load_site(tmp_path / "site.toml").name == "Simple"


def test_accents_are_composed():
    assert decode(unicodedata.normalize("NFD", NAME).encode(), "f") == NAME


@pytest.mark.parametrize(
    "data", ["Полигон".encode("cp1251"), "é".encode() + "é".encode("cp1252"), b"\x01\x00\x02" * 9]
)
def test_other_bytes_are_not_passed_off_as_windows_1252(data):
    with pytest.raises(InputError, match="save it as UTF-8"):
        decode(data, "f")


def test_an_encoding_can_be_named():
    assert decode("Полигон".encode("cp1251"), "f", "cp1251") == "Полигон"
    with pytest.raises(InputError, match="not a known encoding"):
        decode(b"a", "f", "cp0")


def test_text_in_a_cell_is_not_a_formula():
    assert [as_cell(text) for text in ("=1+1", "@a", "flare")] == ["'=1+1", "'@a", "flare"]
