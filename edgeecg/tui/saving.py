"""Analysing a session, and saving it for others: what the screens share. Await them in a worker."""

from pathlib import Path
from typing import Literal

from edgeecg.store.queries import select
from edgeecg.store.session import Session
from edgeecg.tui.app import EdgeEcgApp
from edgeecg.tui.dialogs import AskSavePath, Choose, Notice
from edgeecg.tui.work import Progress, perform

PAPERS: dict[str, Literal["a4", "letter"]] = {"A4": "a4", "Letter": "letter"}
# Each is the end of the file's name, and what it holds.
EXPORTS = {
    "EDF+ (most viewers)": (".edf", "signal"),
    "WFDB (PhysioNet)": (".hea", "signal"),
    "ISHNE (Holter software)": (".ecg", "signal"),
    "CSV of the signal": (".csv", "signal"),
    "CSV of the beats": ("-beats.csv", "beats"),
    "CSV of the episodes": ("-episodes.csv", "episodes"),
    "CSV of the summary": ("-summary.csv", "indexes"),
}


async def analyse(app: EdgeEcgApp, path: Path, *, afresh: bool = False) -> bool:
    """Bring the results up to date. Unless `afresh`, a session that has some keeps the settings that made them."""

    def run(progress: Progress) -> bool:
        from edgeecg.pipeline.plan import plan_installed
        from edgeecg.pipeline.run import run_in_session
        from edgeecg.report.refresh import refresh_results

        with Session(path) as session:
            if afresh or not select(session, "indexes", "1", "LIMIT 1"):
                run_in_session(plan_installed(app.settings), session, progress)
            else:
                refresh_results(path, progress)
        return True

    return bool(await perform(app, "Analysing", run))


async def save_report(app: EdgeEcgApp, path: Path) -> None:
    paper = await app.push_screen_wait(Choose("Report", PAPERS, "On which paper?"))
    if paper is None or not (output := await _ask_where(app, "Report", f"{path.stem}.pdf")):
        return

    def write(_: Progress) -> list[str]:
        from edgeecg.report import write_report

        return write_report(path, output, paper=paper, force=output.exists(), library=app.library)

    await _say_saved(app, "Report", output, await perform(app, "Writing the report", write))


async def export(app: EdgeEcgApp, path: Path) -> None:
    chosen = await app.push_screen_wait(Choose("Export", EXPORTS, "In which format?"))
    if chosen is None:
        return
    ending, what = chosen
    identities = {"Leave them out": False, "Include them": True}
    identity = await app.push_screen_wait(Choose("Export", identities, "The patient's details, the date and notes:"))
    output = identity is not None and await _ask_where(app, "Export", path.stem + ending)
    if not output:
        return

    def write(progress: Progress) -> list[str]:
        from edgeecg.export import export_session

        force = output.exists()  # the user has then agreed
        return export_session(path, output, what=what, identity=bool(identity), force=force, progress=progress).losses

    await _say_saved(app, "Exported", output, await perform(app, "Exporting", write))


async def _ask_where(app: EdgeEcgApp, title: str, name: str) -> Path | None:
    if output := await app.push_screen_wait(AskSavePath(title, app.folder / name)):
        app.folder = output.parent
    return output


async def _say_saved(app: EdgeEcgApp, title: str, output: Path, warnings: list[str] | None) -> None:
    """With None for `warnings`, it was not."""
    if warnings:
        await app.push_screen_wait(Notice(title, "\n\n".join([f"Saved {output}", *warnings])))
    elif warnings is not None:
        app.notify(f"Saved {output}")
