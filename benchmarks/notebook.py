"""Make docs/tutorial.ipynb from docs/tutorial.md, which is the one source of both."""

import json
import re
from pathlib import Path
from typing import Any

from ecgzoo.atomic import write_text

TUTORIAL = Path(__file__).parents[1] / "docs/tutorial.md"
NOTEBOOK = TUTORIAL.with_suffix(".ipynb")
BLOCK = re.compile(r"```(python|bash)\n(.*?)```\n", re.DOTALL)


def blocks_of(language: str) -> list[str]:
    """The tutorial's code in "python" or "bash", in order."""
    found = BLOCK.findall(TUTORIAL.read_text(encoding="utf-8"))
    return [code for own, code in found if own == language]


def notebook() -> str:
    """The tutorial in version 4.4 of Jupyter's format, without outputs."""
    pieces, cells = BLOCK.split(TUTORIAL.read_text(encoding="utf-8")), []
    for start in range(0, len(pieces), 3):
        prose, *block = pieces[start : start + 3]
        if prose.strip():
            cells.append(_cell("markdown", prose))
        if block:
            language, code = block
            if language == "bash":
                code = f"%%bash\n{code}"
            cells.append(_cell("code", code) | {"execution_count": None, "outputs": []})
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    content = {"cells": cells, "metadata": {"kernelspec": kernel}}
    return json.dumps(content | {"nbformat": 4, "nbformat_minor": 4}, indent=1) + "\n"


def _cell(kind: str, text: str) -> dict[str, Any]:
    return {"cell_type": kind, "metadata": {}, "source": text.strip().splitlines(keepends=True)}


if __name__ == "__main__":
    write_text(NOTEBOOK, notebook())
