"""Write the tables of the README and the docs from results/.

A page asks for one with `<!-- table NAME -->` and `<!-- end -->`, where NAME is a function of
summary_tables.py or paper_tables.py.
"""

import re
from pathlib import Path

from benchmarks import paper_tables, summary_tables
from ecgzoo.atomic import write_text

ROOT = Path(__file__).parents[1]
PLACE = re.compile(r"(<!-- table (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def filled(text: str) -> str:
    def fill(place: re.Match) -> str:
        make = getattr(summary_tables, place[2], None) or getattr(paper_tables, place[2])
        return f"{place[1]}{make()}{place[3]}"

    return PLACE.sub(fill, text)


def main() -> None:
    for page in pages():
        text = page.read_text(encoding="utf-8")
        if filled(text) != text:
            write_text(page, filled(text))
            print(f"rewrote {page.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
