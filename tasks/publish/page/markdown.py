"""Markdown as a tree of plain elements, so that the page never reads the actuary's text as HTML."""

from typing import Any

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

_RULES = ("heading", "lheading", "list", "blockquote", "table", "emphasis", "newline", "escape")
"""Whatever else is written, such as HTML, a link or an image, stays as it was typed."""


def elements(text: str) -> list[Any]:
    """Each is text, or a tag with its properties and its children."""
    return _children(SyntaxTreeNode(MarkdownIt("zero").enable(_RULES).parse(text)))


def _children(parent: SyntaxTreeNode) -> list[Any]:
    found: list[Any] = []
    for node in parent.children:
        if node.type == "inline":
            found += _children(node)
        elif node.type in ("text", "softbreak"):
            found.append(node.content if node.type == "text" else " ")
        else:
            tag = "h4" if node.type == "heading" else node.tag
            start = {"start": node.attrs["start"]} if "start" in node.attrs else {}
            found.append([tag, start, _children(node)])
    return found
