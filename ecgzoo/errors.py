"""The one exception that commands show as a line instead of a traceback."""


class EcgzooError(ValueError):
    """Bad input. The message names the file or option, the cause and the mend."""
