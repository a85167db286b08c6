"""Small studies to report on, and readers of what a report wrote."""

import csv
import html
import re

from tests.personalization.made_up import noise_session, store

FREQUENCIES = (8.0, 13.0, 17.0, 21.5)


def record(study, subject, seed, sizes=None, numbers=(1, 2, 3), **options):
    """Each person is strongest at another two frequencies: seed 0 at 8 and 13 Hz."""
    sizes = sizes or [(0.5, 0.35, 0.05, 0.1)[(place - seed) % 4] for place in range(4)]
    options = {"simulated": True, "seconds": 3.0, "sfreq": 128.0, "seed": seed, **options}
    trials = list(zip(FREQUENCIES, sizes, strict=True)) * 3
    for number in numbers:
        store(study, subject, noise_session(trials, number, **options))


def table(report, name):
    with (report.path.parent / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def source(report):
    return re.sub(r"base64,[^\"]+", "", report.path.read_text(encoding="utf-8"))


def text(report, section=None):
    page = source(report)
    if section:
        page = re.search(rf'<section id="{section}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())
