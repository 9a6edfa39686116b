"""Imports, and files as people save them."""

import codecs

import pytest

import rbd
from tests.support import close

TEXT = 'model "Salle d’été"\nblock pompe "Pompe à eau" {\n  mtbf = 900 h\n  mttr = 100 h\n}\nsystem s = pompe\n'


@pytest.fixture
def load(tmp_path):
    def write_and_load(main, **others):
        for name, text in {"main": main, **others}.items():
            path = tmp_path / f"{name.replace('__', '/')}.rbd"
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(text.encode() if isinstance(text, str) else text)
        return rbd.load(tmp_path / "main.rbd")

    return write_and_load


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(" h", "\u00a0h").replace(" = ", "\u202f=\u200b ").encode("utf-8"),
        TEXT.replace(' "', " “").replace('"', "”").encode("cp1252"),
        TEXT.replace(' "', " „").replace('"', "“").encode(),
        TEXT.rstrip().encode(),
    ],
)
def test_saved_forms(load, content):
    model = load(content)
    assert model.title == "Salle d’été"
    assert model["s"].availability == close(0.9)


def test_a_binary_file_is_refused(load):
    with pytest.raises(rbd.ModelError, match="save it as UTF-8"):
        load(b"PK\x03\x04\0\0\0\0\x81\x9d")


def test_imports_are_relative_to_the_importing_file(load):
    model = load(
        'import "lib/parts.rbd"\nsystem s = series(pump, valve)',
        lib__parts='import "more.rbd"\ntype pump { mtbf = 10 h }\ntype spare { mtbf = 1 h }\nsystem demo = pump',
        lib__more="type valve { mtbf = 10 h }",
    )
    assert list(model) == ["s"]
    assert model["s"].mttf == close(5)
    assert not model.warnings


def test_an_own_name_hides_an_imported_one_only_in_its_own_file(load):
    model = load(
        'import "parts.rbd"\nparam life = 30 h\ntype valve { mtbf = life }\nsystem s = valve\nsystem p = pump',
        parts="param life = 10 h\ntype pump { mtbf = life }\ntype valve { mtbf = 1 h }",
    )
    assert (model["s"].mttf, model["p"].mttf) == close((30, 10))
    assert model.with_values({"parts.life": "20 h"})["p"].mttf == close(20)


def test_one_name_from_two_imports_is_an_error_only_where_used(load):
    files = {"a": "type pump { mtbf = 1 h }\ntype fan { mtbf = 4 h }", "b": "type pump { mtbf = 2 h }"}
    imports = 'import "a.rbd"\nimport "b.rbd"\n'
    assert load(imports + "system s = fan", **files)["s"].mttf == close(4)
    with pytest.raises(rbd.ModelError, match=r"main.rbd:3:12: error: `pump` comes from both"):
        load(imports + "system s = pump", **files)


def test_a_block_imported_by_two_routes_is_one_thing(load):
    model = load(
        'import "a.rbd"\nimport "b.rbd"\nsystem s = parallel(left, right, feed)',
        a='import "common.rbd"\nblock left = series(feed)',
        b='import "./common.rbd"\nblock right = series(feed)',
        common="block feed { unavailability = 0.1 }",
    )
    assert model["s"].unavailability == close(0.1)


@pytest.mark.parametrize(
    ("main", "words"),
    [
        ('import "prats.rbd"\nsystem s = pump', "did you mean `parts.rbd`"),
        ('import "main.rbd"', "import each other"),
        ('import "."', "not a file"),
        ('import "std:upss"', "no library"),
        ('import "parts.rbd"', "parts.rbd:1:20: error"),
    ],
)
def test_import_mistake(load, main, words):
    with pytest.raises(rbd.ModelError, match=words) as raised:
        load(main, parts="type pump { mtbf = 1 }")
    assert len(raised.value.diagnostics) == 1
