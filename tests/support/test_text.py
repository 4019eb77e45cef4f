import pytest

from melodrive.errors import MelodriveError
from melodrive.support.text import read_toml, reject_unknown_keys


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_toml_in_any_encoding(tmp_path, encoding, ending):
    (path := tmp_path / "a.toml").write_bytes(f'a = "Café"{ending}b = 1{ending}'.encode(encoding))
    assert read_toml(path) == {"a": "Café", "b": 1}


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (path := tmp_path / "a.toml").write_bytes('a = "Café"\n'.encode() + b'b = "5 \xb5V"')
    assert read_toml(path) == {"a": "Café", "b": "5 µV"}


def test_a_misspelt_key_is_named():
    with pytest.raises(MelodriveError, match=r"'Duraton'.*'duration'"):
        reject_unknown_keys({"Duraton": 1}, ["duration", "scene"], "settings.toml")


def test_another_scripts_code_page_is_refused_unless_only_in_comments(tmp_path):
    (path := tmp_path / "a.toml").write_bytes('title = "Дождь"'.encode("cp1251"))
    with pytest.raises(MelodriveError, match="Save it as UTF-8"):
        read_toml(path)
    path.write_bytes("# Дождь\na\xa0= 1".encode("cp1251"))
    assert read_toml(path) == {"a": 1}


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        *((title, "cp932") for title in ("表", "瞑想の表示", "ソ", "アルファ", "雨", "表n")),
        *((title, "cp950") for title in ("功", "成功", "冥想", "呼吸")),
        *((title, "gbk") for title in ("冥想", "雨声", "運")),
        ("명상", "cp949"),
        ("瞑想", "euc_jp"),
    ],
)
def test_a_multi_byte_code_page_is_named_as_the_fault(tmp_path, title, encoding):
    (path := tmp_path / "a.toml").write_bytes(f'a = 1\ntitle = "{title}"\n'.encode(encoding))
    with pytest.raises(MelodriveError, match=r"not UTF-8.*line 2.*Save it as UTF-8"):
        read_toml(path)
    path.write_bytes(f"# {title}\na = 1 # {title}".encode(encoding))
    assert read_toml(path) == {"a": 1}


@pytest.mark.parametrize("title", ["“I’m calm”", "Ação", "l’été…", "Größe", "¿Qué?", "José\\x"])  # noqa: RUF001
def test_western_text_is_not_taken_for_one(tmp_path, title):
    (path := tmp_path / "a.toml").write_bytes(f"title = '{title}'".encode("cp1252"))
    assert read_toml(path) == {"title": title}


def test_iso_2022_is_named_even_in_a_comment(tmp_path):
    (path := tmp_path / "a.toml").write_bytes("# 瞑想\na = 1".encode("iso2022_jp"))
    with pytest.raises(MelodriveError, match="not UTF-8"):
        read_toml(path)
