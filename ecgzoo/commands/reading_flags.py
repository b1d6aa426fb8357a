"""The flags that say how to read a file, which every command that reads one takes."""

from typing import Annotated

import typer

Rate = Annotated[
    float | None,
    typer.Option(metavar="HZ", help="The sampling rate, if the file's is absent or wrong."),
]
Units = Annotated[
    str | None, typer.Option(metavar="V|mV|uV", help="The unit, or a gain such as 200/mV.")
]
Leads = Annotated[
    str | None, typer.Option(metavar="A,B", help="The leads to use, or names for columns.")
]
