"""What MkDocs needs beyond `docs/`: the project's front pages, and the API reference.

The reference is made from the tables of `api.md`, so that the public names are listed once and
every page stays plain Markdown.
"""

import re
from pathlib import Path

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
# Files beside `docs/`, and their names in the site.
FRONT_PAGES = {
    "README.md": "index.md",
    "CHANGELOG.md": "CHANGELOG.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
    "LICENSE": "licence.md",
}
API_ROW = re.compile(r"^\| `(?P<module>ecgzoo[\w.]*)` \|(?P<names>[^|]+)\|", re.MULTILINE)
NAME = re.compile(r"`(\w+)`")


class DoctestExamples(griffe.Extension):
    """Show a section headed `Example:` as code, which griffe does only for `Examples:`."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")


def public_names() -> dict[str, list[str]]:
    """The dotted names under each heading of `api.md`."""
    sections = {}
    for section in (ROOT / "docs/api.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        title = section.partition("\n")[0]
        sections[title] = [
            f"{row['module']}.{name}"
            for row in API_ROW.finditer(section)
            for name in NAME.findall(row["names"])
        ]
    return sections


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the generated pages, and give every page a place in the navigation."""
    listed = set(re.findall(r"[\w./-]+\.md", str(config.nav))) | {"api.md"}
    unlisted = [file.src_uri for file in files.documentation_pages() if file.src_uri not in listed]

    for source, name in FRONT_PAGES.items():
        text = (ROOT / source).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, name, content=text))

    reference = ["api.md"]
    for title, names in public_names().items():
        name = f"reference/{title.lower().replace(' ', '-')}.md"
        text = "\n\n".join([f"# {title}", *(f"::: {dotted}" for dotted in names)])
        files.append(File.generated(config, name, content=text))
        reference.append(name)

    config.nav.append({"Reference": reference})
    config.nav.append({"More": [*unlisted, {"Licence": FRONT_PAGES["LICENSE"]}]})
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point links at the site's copies of the front pages, and public names at the reference."""
    up = "../" * page.file.src_uri.count("/")
    for source, name in FRONT_PAGES.items():
        markdown = re.sub(rf"\]\((\.\./)*{re.escape(source)}", f"]({up}{name}", markdown)
    if page.file.src_uri == "api.md":
        markdown = API_ROW.sub(_linked_row, markdown)
    return markdown


def _linked_row(row: re.Match[str]) -> str:
    names = NAME.sub(rf"[`\1`][{row['module']}.\1]", row["names"])
    return f"| `{row['module']}` |{names}|"
