"""Write the tables of the README and the docs from results/.

A page asks for one with `<!-- table NAME -->` and `<!-- end -->`, where NAME is a public
function, without arguments, of any benchmarks/tables/*_tables.py.
"""

import inspect
import re
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path

from ecgzoo.atomic import write_text

ROOT = Path(__file__).parents[2]
PLACE = re.compile(r"(<!-- table (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@cache
def makers() -> dict[str, Callable[[], str]]:
    """The functions that write tables, by name."""
    found: dict[str, Callable[[], str]] = {}
    for file in sorted(Path(__file__).parent.glob("*_tables.py")):
        module = import_module(f"benchmarks.tables.{file.stem}")
        for name, make in inspect.getmembers(module, inspect.isfunction):
            if make.__module__ == module.__name__ and not name.startswith("_"):
                if name in found:
                    raise ValueError(f"{file.name}: {found[name].__module__} has a {name}() too")
                found[name] = make
    return found


def filled(text: str) -> str:
    return PLACE.sub(lambda place: f"{place[1]}{makers()[place[2]]()}{place[3]}", text)


def main() -> None:
    for page in pages():
        text = page.read_text(encoding="utf-8")
        if filled(text) != text:
            write_text(page, filled(text))
            print(f"rewrote {page.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
