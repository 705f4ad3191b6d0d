"""MkDocs hooks. Pages link to the repository's own files, such as models; this copies those into the site."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
LINK = re.compile(r"(?<=\]\()\.\./[^)#\s]+")


def outside(page: Path, link: str) -> Path | None:
    target = (page.parent / link).resolve()
    return target if target.is_file() and not target.is_relative_to(DOCS) else None


def copy_of(target: Path) -> str:
    """As text, so that a browser shows it."""
    return f"source/{target.relative_to(ROOT).as_posix()}.txt"


def on_files(files: Any, config: Any) -> Any:
    links = ((page, link) for page in DOCS.rglob("*.md") for link in LINK.findall(page.read_text(encoding="utf-8")))
    for target in {target for page, link in links if (target := outside(page, link))}:
        files.append(File.generated(config, copy_of(target), abs_src_path=str(target)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    path = Path(page.file.abs_src_path)

    def moved(link: re.Match[str]) -> str:
        target = outside(path, link[0])
        return Path(os.path.relpath(DOCS / copy_of(target), path.parent)).as_posix() if target else link[0]

    return LINK.sub(moved, markdown)
