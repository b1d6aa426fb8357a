"""One file for each `ecgzoo` command."""

from ecgzoo.console import printable, say


def complain(error: Exception | str) -> None:
    """Show a failure as one line on standard error."""
    if isinstance(error, OSError) and error.strerror:
        place = error.filename2 or error.filename
        error = f"{place}: {error.strerror}" if place else error.strerror
    say(f"error: {printable(str(error))}")
