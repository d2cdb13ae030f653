"""MkDocs hooks that typeset the equations, and give the site its own copy of each script."""

import html
import json
import re
import subprocess
from pathlib import Path
from typing import Any

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

PACKAGES = Path(__file__).parents[1] / ".tools" / "site"
"""Where .ci/site unpacks them."""
MERMAID = "mermaid/dist/mermaid.min.js"
COPIED = (
    MERMAID,
    "katex/dist/katex.min.css",
    "katex/dist/fonts/*.woff2",
    "iframe-worker/shim/index.js",
    "*/LICENSE",
)
EQUATION = re.compile(r'<(span|div) class="arithmatex">(.*?)</\1>', re.DOTALL)
TYPESET = """
const katex = require(process.argv[1]);
const equations = JSON.parse(require("node:fs").readFileSync(0, "utf8"));
const typeset = ([tex, displayMode]) => katex.renderToString(tex, { displayMode });
console.log(JSON.stringify(equations.map(typeset)));
"""


def on_files(files: Files, config: Any) -> None:
    for path in (path for pattern in COPIED for path in PACKAGES.glob(pattern)):
        place = f"assets/{path.relative_to(PACKAGES).as_posix()}"
        files.append(File.generated(config, place, abs_src_path=str(path)))


def on_page_content(content: str, page: Any, **_: Any) -> str:
    """An equation that KaTeX cannot read fails the build."""
    if 'class="mermaid"' in content:
        content += f'<script src="{"../" * page.url.count("/")}assets/{MERMAID}"></script>'
    equations = [(html.unescape(tex), tag == "div") for tag, tex in EQUATION.findall(content)]
    if not equations:
        return content
    command = ["node", "-e", TYPESET, PACKAGES / "katex" / "dist" / "katex.js"]
    done = subprocess.run(
        command, input=json.dumps(equations), capture_output=True, encoding="utf-8"
    )
    if done.returncode:
        raise PluginError(f"{page.file.src_uri}: {done.stderr}")
    typeset = iter(json.loads(done.stdout))
    return EQUATION.sub(lambda m: f"<{m[1]} data-search-exclude>{next(typeset)}</{m[1]}>", content)
