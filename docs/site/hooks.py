"""MkDocs hooks that make a site of pages written as plain Markdown."""

import json
import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

# The pages that live outside docs/, by their names on the site.
OUTSIDE = {"index.md": "README.md", "keys.md": "config/README.md"}

# Code is matched too, so that what looks like a link inside it is passed over.
CODE_OR_LINK = re.compile(
    r"(?ms)^ *```.*?^ *```|`[^`\n]*`|(?P<image>!?)\[(?P<text>[^\[\]]*)\]\((?P<path>[^)#:\s]+)(?P<anchor>#[^)\s]*)?\)"
)
TABLE = re.compile(r"(?m)(?:^\|.*\n)+")
# A row of api.md that begins with a function or a class. Constants are in capitals, and have no docstring.
DOCUMENTED = re.compile(r"(?m)^\| `(extgrid[\w.]*\.\w*[a-z]\w*)`")

# A page opened from a folder may not start a worker from a file, but may from a string.
WORKER_FROM_STRING = """\
if (location.protocol === "file:") {
  const source = URL.createObjectURL(new Blob([%s], {type: "text/javascript"}));
  window.Worker = class extends Worker { constructor() { super(source); } };
}
"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, path in OUTSIDE.items():
        files.append(File.generated(config, name, abs_src_path=str(_root(config) / path)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    source = Path(page.file.abs_src_path).resolve()
    on_site = {Path(file.abs_src_path).resolve(): file for file in files if file.inclusion.is_included()}

    def relink(link: re.Match[str]) -> str:
        if link["path"] is None:
            return link[0]
        target = (source.parent / link["path"]).resolve()
        if target in on_site:
            path = os.path.relpath(on_site[target].src_uri, Path(page.file.src_uri).parent)
            return f"{link['image']}[{link['text']}]({path}{link['anchor'] or ''})"
        if target.exists() and not link["image"]:  # in the repository, but no page: say where it is
            path = os.path.relpath(target, _root(config))
            return link["text"] if path in link["text"] else f"{link['text']} (`{path}`)"
        return f"[{link['text']}](missing/{link['path']})"  # MkDocs reports it, even if the site has such a name

    markdown = CODE_OR_LINK.sub(relink, markdown)
    return TABLE.sub(_with_docstrings, markdown) if page.file.src_uri == "api.md" else markdown


def on_post_build(config: MkDocsConfig) -> None:
    """Make search work without a server. Material's own `offline` plugin would fetch a script from the web."""
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.js")
    index = (site / "search" / "search_index.json").read_text(encoding="utf-8")
    (site / "search" / "search_index.js").write_text(f"var __index = {index}", encoding="utf-8")
    (site / "search" / "worker.js").write_text(WORKER_FROM_STRING % json.dumps(worker.read_text(encoding="utf-8")))


def _with_docstrings(table: re.Match[str]) -> str:
    """Follow a table of names with their docstrings, and link each row to its own."""
    docstrings = "".join(f"\n::: {name}\n" for name in DOCUMENTED.findall(table[0]))
    return DOCUMENTED.sub(r"| [`\1`](#\1)", table[0]) + docstrings


def _root(config: MkDocsConfig) -> Path:
    return Path(config.config_file_path).resolve().parent
