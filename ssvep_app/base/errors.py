"""The one exception that the product raises on purpose."""


class SsvepError(Exception):
    """A problem that the user can mend. The message names the cause and the fix."""
