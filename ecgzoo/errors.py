"""The one exception that commands show as a line instead of a traceback."""


class EcgzooError(ValueError):
    """Bad input. The message names the file or option, the cause and the mend.

    Example:
        >>> import ecgzoo
        >>> try:
        ...     ecgzoo.read("absent.edf")
        ... except ecgzoo.EcgzooError as error:
        ...     print(str(error).partition(":")[0])
        absent.edf
    """
