"""`ssvep profile`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ssvep_app.cli.options import Json, StudyFlag, StudyPlace, Subject, study_folder
from ssvep_app.cli.output import out, print_json, print_table, show_progress, warn
from ssvep_app.cli.training_options import RankOn, Score, Visits, parse_visits

if TYPE_CHECKING:
    from ssvep_app.personalization.profile import Profile


def command(
    study: StudyPlace = None,
    study_flag: StudyFlag = None,
    *,
    subject: Subject,
    classes: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Frequencies in a set. By default the calibrated ones; else 6, or half of fewer "
            "than 12.",
        ),
    ] = None,
    rank_on: RankOn = "training",
    score: Score = None,
    visits: Visits = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="JSON", help="Also write the best frequencies and their phases."),
    ] = None,
    json: Json = False,
) -> None:
    """Rank a participant's frequencies, and name the best and the worst set.

    With no options, the best set is the one that `ssvep train` and the report use. The published
    score is the compatibility coefficient K, from 0 to 100. The robust score is an SNR in dB,
    where 0 is chance; its best set is the one that a decoder will tell apart best.

    Example: ssvep profile study --subject 01 --export lights.json
    """
    from ssvep_app.personalization.export import write_frequencies
    from ssvep_app.personalization.store import as_json, build_profile

    with show_progress() as progress:
        stored = build_profile(
            study_folder(study, study_flag),
            subject,
            classes=classes,
            rank_on=rank_on,
            score=score,
            progress=progress,
            visits=parse_visits(visits),
        )
    warn(stored.profile.warnings)
    if export is not None:
        write_frequencies(stored.profile, subject, export)
    if json:
        print_json({**as_json(stored.profile), "path": stored.path, "export": export})
        return
    _show(stored.profile)
    out.print(f"Stored in {stored.path}")
    if export is not None:
        out.print(f"Frequencies and phases: {export}")


def _show(profile: "Profile") -> None:
    from ssvep_app.personalization.choice import list_hz

    ranking = list(profile.ranking)
    if not profile.reliable:
        ranking.sort(key=lambda each: each.frequency)
        out.print("Not ranked: no reliable response")
    rows = []
    for each in ranking:
        row = {"Hz": f"{each.frequency:g}", profile.unit: f"{each.coefficient:.1f}"}
        if each.interval:
            row["95% interval"] = "{:.1f} to {:.1f}".format(*each.interval)
        if profile.stability and profile.reliable:
            row["Stays in the set"] = f"{profile.sureness(each.frequency):.0%}"
        row |= {"Channel": each.channel, "Harmonic": f"{each.harmonic}", "Trials": f"{each.trials}"}
        rows.append(row)
    print_table(list(rows[0]), (list(row.values()) for row in rows))
    if profile.reliable:
        out.print(f"Best:  {list_hz(profile.best)}")
        out.print(f"Worst: {list_hz(profile.worst) if profile.worst else 'none were kept'}")
        if profile.tied:
            out.print(f"K ties at 100 for {list_hz(profile.tied)}; --score robust has no ceiling.")
    out.print(profile.headline())
