"""The one exception that the product raises on purpose."""


class SsvepError(Exception):
    """A problem that the user can fix. The message names the cause and the fix.

    Parameters
    ----------
    *args : str
        The message.
    plain : str, optional
        The same message for a window, where the first one names a command-line flag.
    """

    def __init__(self, *args: object, plain: str | None = None) -> None:
        super().__init__(*args)
        self._plain = plain

    @property
    def plain(self) -> str:
        """The message as a window shows it."""
        return self._plain or str(self)
