"""The public recordings as studies, and models trained on them through the public API."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ssvep_app import Model, Session, Study, Trained, import_recordings, load_model, train

CREDITS = {
    "nakanishi": "Nakanishi, Wang, Wang and Jung 2015",
    "mamem": "MAMEM set III, Oikonomou et al. 2016",
    "exoskeleton": "Kalunga, Chevallier and Barthélemy 2016",
}


@dataclass(frozen=True)
class PublicSets:
    """`scratch` takes the studies, and `data` is the folder that docs/development.md describes."""

    data: Path
    scratch: Path

    def study(self, name: str) -> Study:
        return _imported(self, name)

    def people(self, name: str) -> dict[str, list[Session]]:
        study = self.study(name)
        return {subject: study.load_sessions(subject) for subject in study.subjects()}

    def trained(self, name: str, subject: str, model: str = "auto", **options: object) -> Trained:
        """Train on all frequencies, and test on the last session."""
        return _trained(self.study(name).root, subject, model, **options)

    def model_without(
        self, name: str, subject: str, session: int, model: str, **options: float
    ) -> Model:
        """Train on a copy in which `session` comes last, so that nothing learns from it."""
        study, copy = self.study(name), Study(self.scratch / f"{name}-without-{session}")
        if subject not in (copy.subjects() if copy.root.exists() else ()):
            infos = {each.number: each.info for each in study.load_sessions(subject)}
            for number, old in enumerate(sorted(infos, key=lambda each: each == session), start=1):
                copy.write_session(subject, number, study.load_runs(subject, old), infos[old])
        return load_model(_trained(copy.root, subject, model, **options).model_path)


@cache
def _trained(root: Path, subject: str, model: str, **options: object) -> Trained:
    return train(root, subject, model, profile="all", repeats=1, **options)


@cache
def _imported(sets: PublicSets, name: str) -> Study:
    folder, study = sets.data / name, Study(sets.scratch / name)
    if not folder.is_dir():
        raise SystemExit(f"The {name} recordings are not in {sets.data}. Give --data DIR.")
    if study.root.exists():
        return study
    if name == "nakanishi":
        import_recordings(folder / "*.mat", study.root, layout="nakanishi")
        return study
    files = sorted([*folder.glob("subject*/*_raw.fif"), *folder.glob("subject*.edf")])
    owners = [each.relative_to(folder).parts[0].split("_")[0] for each in files]
    for owner in dict.fromkeys(owners):
        own = [file for file, other in zip(files, owners, strict=True) if other == owner]
        subject = owner.removeprefix("subject")
        import_recordings(own, study.root, subject, events=folder / "events.toml", mains=50)
    return study
