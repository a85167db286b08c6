"""Which electrode site each channel of a stream is on, as the user picks it."""

from contextlib import suppress

from ssvep_app.acquisition.channels import ChannelMap, ChannelSettings, map_channels
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.channels import ChannelLayout, electrode


class SiteMap:
    """Starts from what `wanted` finds among the labels. A site is on one channel at most."""

    def __init__(self, layout: ChannelLayout, wanted: ChannelSettings) -> None:
        self.layout, self.wanted = layout, wanted
        self.sites: dict[int, str] = {}
        """The site of each of the stream's columns that is used."""
        self.photodiode: int | None = None
        # Names that belong to another amplifier are passed over.
        self._rename = {
            layout.names[column]: site
            for label, site in wanted.rename.items()
            if (column := self._find(label, ChannelSettings())) is not None
        }
        named = ChannelSettings(rename=self._rename)
        if wanted.photodiode:
            self.photodiode = self._find(wanted.photodiode, named)
        if wanted.use is None:
            with suppress(SsvepError):
                found = map_channels(layout, named, keep="scored", require_eeg=False)
                self.sites = dict(zip(found.columns, found.names, strict=True))
        for site in wanted.use or ():
            if (column := self._find(site, named)) is not None:
                self.sites.setdefault(column, site)
        if self.photodiode is not None:
            self.sites.pop(self.photodiode, None)

    @property
    def missing(self) -> list[str]:
        """The wanted sites that no channel is on."""
        picked = set(map(electrode, self.sites.values()))
        return [site for site in self.wanted.use or () if electrode(site) not in picked]

    def pick(self, column: int, site: str | None) -> None:
        """Put a channel on a site, which frees any other that was there, or with None on none."""
        label = self.layout.names[column]
        self.sites = {c: s for c, s in self.sites.items() if c != column and not _same(s, site)}
        self._rename = {k: s for k, s in self._rename.items() if k != label and not _same(s, site)}
        if self.photodiode == column:
            self.photodiode = None
        if site is not None:
            self.sites[column] = site

    def pick_photodiode(self, column: int) -> None:
        """Take a channel as the light sensor."""
        self.pick(column, None)
        self.photodiode = column

    def settings(self) -> ChannelSettings:
        """Give the picks as a protocol's `[channels]`, with the wanted sites first."""
        order = {site: place for place, site in enumerate(self.wanted.use or ())}
        columns = sorted(self.sites, key=lambda c: (order.get(self.sites[c], len(order)), c))
        labels = self.layout.names
        moved = {labels[c]: site for c, site in self.sites.items() if labels[c] != site}
        return self.wanted.model_copy(
            update={
                "use": tuple(self.sites[column] for column in columns) or None,
                "rename": self._rename | moved,
                "photodiode": None if self.photodiode is None else labels[self.photodiode],
            }
        )

    def applied(self) -> ChannelMap:
        """Give the rows that a run with these picks records and scores."""
        return map_channels(self.layout, self.settings(), require_eeg=False)

    def _find(self, name: str, named: ChannelSettings) -> int | None:
        try:
            settings = named.model_copy(update={"use": (name,)})
            return map_channels(self.layout, settings, keep="named").columns[0]
        except SsvepError:
            return None


def _same(site: str, other: str | None) -> bool:
    return other is not None and electrode(site) == electrode(other)
