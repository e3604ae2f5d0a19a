"""MkDocs hooks: the README is the site's first page, and its table of pages is the site's navigation."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

_README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")


def on_config(config: Any) -> None:
    pages = re.findall(r"\[([^]]+)\]\(docs/([^)#]+\.md)\)", _README.partition("## Manual")[2])
    config.nav = [{"Overview": "index.md"}, *({title[0].upper() + title[1:]: page} for title, page in pages)]


def on_files(files: Any, config: Any) -> None:
    text = re.sub(r"\[([^]]+)\]\(LICENSE\)", r"\1", _README.replace("](docs/", "]("))
    files.append(File.generated(config, "index.md", content=text))
