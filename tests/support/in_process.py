"""Run the `ecgzoo` command inside the test's own process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from unittest import mock

import pytest

from ecgzoo import cli


def ecgzoo_command(*arguments, encoding="utf-8"):
    """The status, the output and the errors, on a console that has `encoding`."""
    output, errors = io.TextIOWrapper(io.BytesIO(), encoding, newline=""), io.StringIO()
    with (
        mock.patch.object(cli.gc, "set_threshold"),
        redirect_stdout(output),
        redirect_stderr(errors),
        pytest.raises(SystemExit) as stop,
    ):
        cli.main([str(argument) for argument in arguments])
    return stop.value.code, output.buffer.getvalue().decode(encoding), errors.getvalue()
