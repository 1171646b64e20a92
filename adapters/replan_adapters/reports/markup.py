"""Pages and pictures are built as trees and written by ElementTree, so that users' text can only ever be text."""

from collections.abc import Iterable
from importlib.resources import files
from xml.etree.ElementTree import Element

Content = Element | str | None | Iterable["Content"]


def tag(name: str, /, *content: Content, **attributes: object) -> Element:
    """In an attribute's name `_` stands for `-`, and is dropped at the end. None leaves it or a child out."""
    given = ((key.rstrip("_").replace("_", "-"), value) for key, value in attributes.items() if value is not None)
    element = Element(name, {key: f"{value:.1f}" if isinstance(value, float) else str(value) for key, value in given})
    _append(element, content)
    return element


def _append(element: Element, content: Content) -> None:
    if isinstance(content, Element):
        element.append(content)
    elif isinstance(content, str):
        if len(element):
            element[-1].tail = (element[-1].tail or "") + content
        else:
            element.text = (element.text or "") + content
    elif content is not None:
        for part in content:
            _append(element, part)


def asset(name: str) -> str:
    return files("replan_adapters.reports").joinpath(name).read_text(encoding="utf-8")


def text_width(text: str) -> float:
    """In pixels at the size of the charts' labels, on the safe side."""
    return sum(11.5 if mark > "\u2e7f" else 10 if mark in "MWmw" else 7 for mark in text)
