"""`ssvep profile`."""

from typing import TYPE_CHECKING, Annotated

import typer

from ssvep_app.cli.options import Json, StudyArgument, Subject
from ssvep_app.cli.output import out, print_json, print_table, show_progress, warn
from ssvep_app.cli.training_options import RankOn, Score

if TYPE_CHECKING:
    from ssvep_app.personalization.profile import Profile


def command(
    study: StudyArgument,
    subject: Subject,
    classes: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Frequencies in a profile; by default 6, or half of fewer than 12."
        ),
    ] = None,
    rank_on: RankOn = "training",
    score: Score = None,
    json: Json = False,
) -> None:
    """Rank a participant's frequencies, and name the best and the worst.

    The published score is the compatibility coefficient K, from 0 to 100. The robust score is an
    SNR in dB over all channels, where 0 is chance; it comes with an interval, and its profiles
    avoid frequencies that collide.

    Example: ssvep profile study --subject 01 --classes 4 --score robust
    """
    from ssvep_app.personalization.store import as_json, build_profile

    with show_progress() as progress:
        stored = build_profile(
            study, subject, classes=classes, rank_on=rank_on, score=score, progress=progress
        )
    if json:
        print_json({**as_json(stored.profile), "path": stored.path})
    else:
        _show(stored.profile)
        out.print(f"Stored in {stored.path}")
    warn(stored.profile.warnings)


def _show(profile: "Profile") -> None:
    from ssvep_app.personalization.choice import list_hz

    robust = profile.score == "robust"
    ranking = list(profile.ranking)
    if not profile.reliable:
        ranking.sort(key=lambda each: each.frequency)
    origin = ", ".join(map(str, profile.sessions)) + " (simulated)" * profile.simulated
    verdict = "Ranked" if profile.reliable else "Not ranked: no reliable response"
    out.print(f"{verdict} on session{'s' * (len(profile.sessions) > 1)} {origin}")
    print_table(
        ["Hz", *(["dB", "95% interval"] if robust else ["K"]), "Channel", "Harmonic", "Trials"],
        (
            [
                f"{each.frequency:g}",
                f"{each.coefficient:.1f}",
                *(["{:.1f} to {:.1f}".format(*each.interval)] if each.interval else []),
                each.channel,
                each.harmonic,
                each.trials,
            ]
            for each in ranking
        ),
    )
    if profile.reliable:
        out.print(f"Best:  {list_hz(profile.best)}")
        out.print(f"Worst: {list_hz(profile.worst) if profile.worst else 'none were kept'}")
