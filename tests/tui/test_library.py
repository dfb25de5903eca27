import shutil
from contextlib import closing
from datetime import date, datetime

import pypdfium2
import pytest
from click.testing import CliRunner

import edgeecg
from edgeecg.cli import main
from edgeecg.model.patient import Patient
from edgeecg.report.refresh import refresh_results
from edgeecg.store.database import connect
from edgeecg.store.details import update_details
from edgeecg.store.library import delete_session, session_paths
from edgeecg.store.session import Session
from edgeecg.tui.library import catalogue
from tests.tui.user import AWKWARD_NAME, synchronous, using


@pytest.fixture
def sessions(library, session_of):
    library.mkdir()
    first, _ = session_of(10)
    paths = [library / f"{number}.edgeecg" for number in range(3)]
    for year, (path, name) in enumerate(zip(paths, ("Zoë", "Ann", AWKWARD_NAME), strict=True), 2020):
        shutil.copy(first, path)
        update_details(path, patient=Patient(name), started_at=datetime(year, 1, 2, 3, 4))
    return paths


def names(user):
    return [card.name for card in user.app.screen.table.cards]


@synchronous
async def test_sessions_are_sorted_searched_edited_and_deleted(sessions, library):
    (library / "broken.edgeecg").write_text("not a session")
    async with using() as user:
        await user.sees("4 sessions", "unreadable", "2021-01-02 03:04", AWKWARD_NAME)
        assert names(user) == [AWKWARD_NAME, "Ann", "Zoë", ""]
        await user.click("SessionTable", offset=(3, 0))
        assert names(user) == [AWKWARD_NAME, "Ann", "Zoë", ""]
        await user.click("SessionTable", offset=(3, 0))
        assert names(user) == ["", "Zoë", "Ann", AWKWARD_NAME]

        await user.press("slash", *"zoe", "enter")
        await user.sees("1 of 4 sessions")
        await user.press("e")
        await user.sees("Date of birth")
        await user.fill("Zoe Ω", then="tab")
        await user.fill("77", then="tab")
        await user.fill("2001-02-03", then="tab")
        await user.press("tab")
        await user.fill("2019-05-06 07:08")
        await user.sees("Zoe Ω, ID 77", " bpm")

        await user.press("escape", "down", "d")
        await user.sees("gone for good")
        await user.press("enter")  # which must not be enough
        await user.sees("Quit")
        assert sessions[1].exists()
        await user.press("d")
        await user.sees("gone for good")
        await user.press("y")
        await user.sees("3 sessions")

        await user.press("question_mark")
        await user.sees("Monitor: start a recording")

    assert not sessions[1].exists()
    with Session(sessions[0]) as session:
        assert session.patient == Patient("Zoe Ω", "77", "", date(2001, 2, 3))
        assert session.started_at == datetime(2019, 5, 6, 7, 8)


@synchronous
async def test_an_export_can_be_imported_again_and_a_bad_file_is_explained(sessions, library, tmp_path):
    async with using() as user:
        await user.sees("3 sessions")
        for key, then in (("x", "EDF+"), ("enter", "Leave them out"), ("enter", "Save as")):
            await user.press(key)
            await user.sees(then)
        await user.fill(str(tmp_path / "out.edf"))
        await user.sees("Saved")
        await user.press("escape", "i")
        await user.sees("Rate (Hz)")
        await user.fill(str(tmp_path / "[missing].edf"))
        await user.sees("Importing failed")
        await user.press("escape", "i")
        await user.sees("Rate (Hz)")
        await user.fill(str(tmp_path / "out.edf"))
        await user.sees("4 sessions", " bpm")

    (imported,) = set(session_paths(library)) - set(sessions)
    with edgeecg.open(imported) as copy, edgeecg.open(sessions[2]) as original:
        assert copy.read(0, 2500) == pytest.approx(original.read(0, 2500), abs=1)
        assert copy.patient.name == ""


@synchronous
async def test_the_key_bar_offers_only_the_keys_that_work_where_the_focus_is(sessions):
    async with using() as user:
        await user.sees("3 sessions", "Open", "Export")
        await user.press("slash")
        await user.until(
            lambda: not {"Open", "Export"} & {key.description for key in user.app.screen.query("FooterKey")}
        )
        await user.press("escape", "down")
        await user.sees("Open", "Export")


@synchronous
async def test_an_import_shows_what_it_left_out(sessions, tmp_path):
    (tmp_path / "a.csv").write_text("t (s),II (uV),Resp\n" + "".join(f"{k / 250},{k % 7},1\n" for k in range(500)))
    async with using() as user:
        await user.sees("3 sessions")
        await user.press("i")
        await user.sees("Gain")
        await user.fill(str(tmp_path / "a.csv"))
        await user.sees("Imported, with warnings", "a.csv: left out Resp")


@synchronous
async def test_a_report_takes_earlier_results_from_the_apps_library_and_its_warnings_are_shown(session_of, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    for year in (2020, 2021):
        path, _ = session_of(10, name=f"elsewhere/{year}.edgeecg")
        update_details(path, patient=Patient("\U00030001", "A-1"), started_at=datetime(year, 1, 2))
        refresh_results(path)
    async with using(library=elsewhere) as user:
        await user.sees("2 sessions")
        await user.press("r")
        await user.sees("Letter")
        await user.press("enter")
        await user.fill(str(tmp_path / "sheet.pdf"))
        await user.sees("Saved")
        assert "[U+30001]" in user.text()
    with closing(pypdfium2.PdfDocument(tmp_path / "sheet.pdf")) as document:
        assert "2020-01-02" in document[0].get_textpage().get_text_range()


def test_the_cache_spares_reading_but_never_shows_what_has_changed(sessions, library, monkeypatch):
    def listed():
        read = []
        cards = catalogue.read_cards(library, lambda so_far, _: read.append(len(so_far)))
        return [card.name for card in sorted(cards)], read

    assert listed()[1] == listed()[1] == [0, 1, 2]  # too new to trust their time stamps
    monkeypatch.setattr("edgeecg.store.cache.SETTLED_S", 0)
    listed()
    assert listed() == (["Zoë", "Ann", AWKWARD_NAME], [])

    with connect(sessions[1]) as reader:  # keeps the change in the log, so that the file itself is as it was
        reader.execute("SELECT * FROM session").fetchall()
        update_details(sessions[1], patient=Patient("Amy"))
        assert listed() == (["Zoë", "Amy", AWKWARD_NAME], [1])
    assert listed()[0][1] == "Amy"

    delete_session(sessions[1])
    assert listed()[0] == ["Zoë", AWKWARD_NAME]
    cache = library / ".catalogue.json"
    assert "Amy" not in cache.read_text()
    assert cache.stat().st_mode & 0o077 == 0
    cache.write_text("[1, ")
    assert listed() == (["Zoë", AWKWARD_NAME], [0, 1])


def test_with_no_terminal_there_is_help_and_no_screen():
    assert "Commands:" in CliRunner().invoke(main, []).output
    refusal = CliRunner().invoke(main, ["screen"])
    assert (refusal.exit_code, "no terminal" in refusal.output) == (1, True)
