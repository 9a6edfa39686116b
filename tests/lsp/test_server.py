"""`rbd lsp`, through a real client. One server serves all the tests."""

import asyncio
import re

import pytest
import pytest_lsp
from lsprotocol import types
from pygls.exceptions import JsonRpcException

from tests.support.editor import CAPABILITIES, SERVER, File, edited

pytestmark = pytest.mark.asyncio(loop_scope="module")

PLANT = """param repair = 2 * 5 h
type pump "Pump" { mtbf = 990 h, mttr = repair }
block feed : pump { mtbf = 90 h }
block pair = parallel(2 * pump)
system plant = series(feed, pair)
require plant.availability >= 89 %
require plant.downtime <= 1 h
"""


@pytest_lsp.fixture(config=SERVER, scope="module", loop_scope="module")
async def client(lsp_client: pytest_lsp.LanguageClient):
    lsp_client.feature("rbd/changed")(lambda params: None)
    await lsp_client.initialize_session(types.InitializeParams(CAPABILITIES))
    yield
    await lsp_client.shutdown_session()


@pytest.fixture
def edit(client, tmp_path):
    """Opens a file that is not on the disk."""
    opened = []

    def start(text, name="model.rbd"):
        opened.append(File(client, tmp_path / name, text))
        return opened[-1]

    yield start
    for file in opened:
        file.close()


async def test_errors_follow_edits_at_their_places_in_utf_16(edit):
    file = edit('# \x0c \u2028\r\nblock a "🔋🔋" { mtbf = 5 h, mtr = 1 h }\r\nsystem s "🔋" = series(a, b)\r\n')
    errors = await file.diagnostics(2)
    assert [file.under(error.range) for error in errors] == ["mtr", "b"]
    assert "did you mean `mttr`?" in errors[0].message
    file.replace("mtr", "mttr")
    file.replace(", b", "")
    assert await file.diagnostics(0) == []


async def test_an_error_in_a_type_shows_its_call(edit):
    file = edit("type cable(m) { mtbf = m }\nsystem s = cable(40)\n")
    (error,) = await file.diagnostics(1)
    assert [file.under(note.location.range) for note in error.related_information] == ["cable(40)"]


@pytest.mark.parametrize(
    ("text", "mended"),
    [
        ("block pump { mtbf = 1 h }\nsystem s = pmup", ["block pump { mtbf = 1 h }\nsystem s = pump"]),
        ("system s { mtbf = 1000 }", ["system s { mtbf = 1000 h }"]),
        ("system s { rate = 2 }", ["system s { rate = 2 / h }", "system s { rate = 2 / yr }"]),
        ("system s { mtbf = 100,000 h }", ["system s { mtbf = 100_000 h }"]),
        ("system s { mtbf = 5 yeers }", ["system s { mtbf = 5 years }"]),
        ("system s { availability = 99.9 }", ["system s { availability = 99.9 % }"]),
        ("system s { life = 5 h }", ["system s { mtbf = 5 h }", "system s { life = fixed(5 h) }"]),
        ("system s { mtbf = 5 h # note\n\nparam p = 1", ["system s { mtbf = 5 h } # note\n\nparam p = 1"]),
        ('import "std:upss"', ['import "std:ups"']),
        ("model 'Hall'", ['model "Hall"']),
        ("// note", ["# note"]),
        ("param p = 2 ** 3", ["param p = 2 ^ 3"]),
        ("param p = $5", ["param p = 5"]),
        ("param p = 1\nsystem s { mtbf = 1 h }", ["system s { mtbf = 1 h }"]),
        ("system s = nothing_like_it", []),
    ],
)
async def test_mends_are_quick_fixes(edit, text, mended):
    assert await edit(text).fixes() == mended


async def test_hover_shows_figures_and_help(edit):
    file = edit(PLANT)
    assert "repair = 10 h" in await file.hover("mttr = re|pair")
    feed = await file.hover("series(|feed")
    assert "mttr = repair = 10 h" in feed
    assert "availability  90 %" in feed
    assert "876 h / yr" in feed
    assert "availability  99.99 %" in await file.hover("block pa|ir")
    assert "mean repair time" in await file.hover("mt|tr")
    assert "time down in a year" in await file.hover(".down|time")
    assert "parallel(members, crews =)" in await file.hover("para|llel")


async def test_hover_on_members_calls_locals_and_results(edit):
    file = edit(
        "type unit(up) { mtbf = up, mttr = 1 h }\nblock b[i] : unit(i * 9 h) for i in 1..2\n"
        "system s = series(b[1], b[2], x) with { block x : unit(99 h) }\nresult twice = 2 * s.availability\n"
        "system once { mtbf = 1 yr }\n"
    )
    first, both = await file.hover("(|b[1]"), await file.hover("block |b[i]")
    assert ("90 %" in first, "94.737 %" in first, "94.737 %" in both) == (True, False, True)
    assert "availability  99 %" in await file.hover(", |x)")
    assert f"twice = {2 * 0.9 * 18 / 19 * 0.99:.4g}" in await file.hover("|twice")
    assert "reliability at 1 yr  36.788 %" in await file.hover("|once")


async def test_a_models_text_stays_text_in_a_hover(edit):
    text = await edit('param p "``` [x](y)" = 1').hover("param |p")
    assert text.startswith('````rbd\nparam p "``` [x](y)" = 1\n````')


async def test_each_requirement_has_its_verdict(edit):
    file = edit(PLANT + "require plant.availability >= i * 30 % for i in 1..3\n")
    verdicts = await file.verdicts()
    assert verdicts[5].startswith("met: 89.991 %")
    assert verdicts[6].startswith("NOT MET: 876.8 h / yr")
    assert verdicts[7].startswith("NOT MET in 1 of 3")
    assert [each.range.start.line for each in await file.diagnostics(2)] == [6, 7]
    assert "met: 89.991 %" in await file.hover("req|uire")
    file.replace("89 %", "91 %")
    assert (await file.verdicts())[5].startswith("NOT MET")


async def test_an_estimate_shows_its_error(edit):
    file = edit(
        "type x { life = weibull(shape = 2, mean = 10 h), repair = fixed(5 h) }\n"
        "system s = parallel(2 * x, crews = 1)\nrequire s.availability > 50 %\n"
    )
    hover, verdicts = await asyncio.gather(file.hover("system |s"), file.verdicts())
    assert re.search(r"downtime .* / yr ±", hover)
    assert re.match(r"met: .*±", verdicts[2])


async def test_a_file_with_errors_gives_the_figures_that_no_error_touches(edit):
    broken = "block odd { mtbf = 9 h, mttr = 1 h, fst = 50 % }\nsystem other = series(odd, feed)\n"
    file = edit(PLANT + broken + "require other.availability > 1 %\nsystem typing = series(feed, pa")
    assert "availability  89.991 %" in await file.hover("system |plant")
    assert "no figures" in await file.hover("system |other")
    assert set(await file.verdicts()) == {5, 6}
    assert "pair" in await file.completions("typing = series(feed, pa|")
    assert (await file.definition("typing = series(fe|ed"))[0].range.start.line == 2


async def test_a_broken_declaration_doesnt_uncover_the_imported_one(edit):
    file = edit('import "std:ups"\nparam repair = 1 +\nsystem s { mtbf = 9 h, mttr = repair }\n')
    assert "no figures" in await file.hover("system |s")


@pytest.mark.parametrize(
    ("typed", "offered", "left_out"),
    [
        ("|", "block", "pump"),
        ("block x { mtbf = 1 h, m|", "mttr", "mtbf"),
        ("block x {\n  mtbf = 1 h\n  |\n}", "mttr", "pump"),
        ("block x { mtbf = 1 |", "yr", "mttr"),
        ("block x { rate = 1 / |", "yr", "mttr"),
        ("block x { mttr = re|", "repair", "mttr"),
        ("block x : |", "pump", "feed"),
        ("block x = standby(feed, |)", "switch", "hold"),
        ("block x = series(|) with { block inner : pump }", "inner", "mttr"),
        ("block x = network { junction p\n in -> | }", "p", "mttr"),
        ("type x(metres) { rate = me|", "metres", "mttr"),
        ("require plant.|", "mttff", "pump"),
        ('import "|', "std:ups", "pump"),
    ],
)
async def test_completion(edit, typed, offered, left_out):
    plant = PLANT.partition("require")[0] + "#\n"
    choices = await edit(plant + typed.replace("|", "")).completions("#\n" + typed)
    assert offered in choices
    assert left_out not in choices


async def test_completion_replaces_the_word_and_keeps_out_of_comments(edit):
    file = edit('block x "🔋" { mt }  # a note')
    assert edited(file.text, [(await file.completions("mt|"))["mttr"].text_edit]).startswith('block x "🔋" { mttr =  }')
    assert await file.completions("a no|te") == {}


async def test_imports_use_unsaved_text_and_follow_the_disk(edit, client, tmp_path):
    saved = tmp_path / "my parts.rbd"
    saved.write_text("type pump { mtbf = 9 h, mttr = 1 h }\n")
    main = edit('import "my parts.rbd"\nsystem s = pump\n')
    assert "90 %" in await main.hover("system |s")
    parts = edit("\n" + saved.read_text().replace("9 h", "99 h"), saved.name)
    assert "99 %" in await main.hover("system |s")
    (place,) = await main.definition("= pu|mp")
    assert (place.uri, parts.under(place.range)) == (parts.uri, "pump")
    assert (await main.definition("my pa|rts"))[0].uri == parts.uri
    parts.replace("99 h", "99")
    (error,) = await main.diagnostics(1)
    assert main.under(error.range) == '"my parts.rbd"'
    assert error.message.startswith("my parts.rbd, line 2:")
    parts.close()
    await main.diagnostics(0)
    saved.unlink()
    deleted = types.FileEvent(saved.as_uri(), types.FileChangeType.Deleted)
    client.workspace_did_change_watched_files(types.DidChangeWatchedFilesParams([deleted]))
    assert "there is no file" in (await main.diagnostics(1))[0].message


async def test_references_and_rename_reach_files_that_are_not_open(edit, tmp_path):
    user = 'import "parts.rbd"\r\nsystem s "🔋 pump" = series((pump), 2 * pump)\r\n'
    (tmp_path / "user.rbd").write_bytes(user.encode())
    (tmp_path / "stranger.rbd").write_text("type pump { mtbf = 1 h }\nsystem s = pump\n")
    parts = edit("type pump { mtbf = 9 h }\ntype t(pump) = pump  # pump\n", "parts.rbd")
    uri = (tmp_path / "user.rbd").as_uri()
    assert [place.uri for place in await parts.references("type |pump")] == [uri, uri]
    changes = await parts.rename("type |pump", "fan")
    assert set(changes) == {uri, parts.uri}
    assert edited(user, changes[uri]) == user.replace("(pump), 2 * pump", "(fan), 2 * fan")
    assert edited(parts.text, changes[parts.uri]) == parts.text.replace("type pump", "type fan")
    with pytest.raises(JsonRpcException, match=r"already means something in user\.rbd"):
        await parts.rename("type |pump", "s")


async def test_renaming_a_loops_variable_keeps_the_labels(edit):
    file = edit('block a[i] "A {i}", b[i] { mtbf = i * 1 h } for i in 1..2\n')
    changes = await file.rename("a[|i]", "k")
    assert edited(file.text, changes[file.uri]) == 'block a[k] "A {k}", b[k] { mtbf = k * 1 h } for k in 1..2\n'


@pytest.mark.parametrize(
    ("place", "name", "why"),
    [
        ("block |feed", "pair", "already means"),
        ("block |feed", "a b", "not a name"),
        ("block |feed", "with", "a keyword"),
        ("param |repair", "yr", "unit of measure"),
        ("param |repair", "m", "already means"),
        ("= |line", "train", "comes from std:ups"),
        ("block |pair", "twins", "can't be read"),
    ],
)
async def test_a_rename_that_would_change_the_meaning_is_refused(edit, place, name, why):
    more = 'import "std:ups"\nsystem u = line\ntype t(m) { mtbf = m, mttr = repair }\nsystem v = series(pair,\n'
    with pytest.raises(JsonRpcException, match=why):
        await edit(PLANT.partition("require")[0] + more).rename(place, name)


async def test_outline(edit, client):
    file = edit("param p = 1\nrequire s.cost < 1\nsystem s = x with { block x { cost = p } }\nblock half = (")
    symbols = await client.text_document_document_symbol_async(types.DocumentSymbolParams(file.id))
    assert [file.under(each.selection_range) for each in symbols] == ["p", "s.cost < 1", "s", "half"]
    assert [each.name for each in symbols[2].children] == ["x"]


async def test_formatting_keeps_line_ends_and_leaves_a_syntax_error_alone(edit):
    assert await edit('param a"🔋"=1\r\nparam b=2').formatted() == 'param a "🔋" = 1\r\nparam b = 2\r\n'
    assert await edit("param a=(", "other.rbd").formatted() == "param a=("


async def test_the_diagram_follows_edits(edit):
    file = edit('system s "<b>First</b>" { mtbf = 9 h, mttr = 1 h }\n')
    drawn = await file.diagram()
    if "Graphviz" in drawn.note:
        pytest.skip(drawn.note)
    assert "&lt;b&gt;First" in drawn.svg
    file.replace("First", "Second")
    assert "Second" in (await file.diagram("s")).svg
    file.replace("9 h", "9")
    drawn = await file.diagram()
    assert drawn.svg is None
    assert drawn.note.startswith("Line 1:")


async def test_a_slow_figure_blocks_nothing_and_an_edit_ends_it(edit):
    slow = "kofn(7, unit(i + 100 * j) for j in 1..15, crews = 2)"
    file = edit(
        f"type unit(n) {{ mtbf = n * 1 h, mttr = n * 1 min }}\nsystem s[i] = {slow} for i in 1..60\n"
        "result total = sum(s[i].availability for i in 1..60)\nrequire total > 1\n"
    )
    waiting = asyncio.gather(file.hover("result |total", wait=False), file.verdicts(wait=False))
    assert await file.definition("7, |unit")
    assert not waiting.done()
    hover, verdicts = await waiting
    assert "still working" in hover
    assert verdicts == {3: "checking ..."}
    file.replace(slow, "unit(1)")
    hover, verdicts = await asyncio.gather(file.hover("result |total"), file.verdicts())
    assert f"total = {60 * 60 / 61:.4g}" in hover
    assert verdicts[3].startswith("met")


async def test_a_client_may_count_in_utf_8(tmp_path):
    client = await SERVER.start()
    general = types.GeneralClientCapabilities(position_encodings=["utf-8", "utf-16"])
    await client.initialize_session(types.InitializeParams(types.ClientCapabilities(general=general)))
    (error,) = await File(client, tmp_path / "a.rbd", 'system s "é🔋" = x').diagnostics(1)
    await client.shutdown_session()
    await client.stop()
    assert error.range.start.character == len('system s "é🔋" = '.encode())
