"""Make Matplotlib's SVG small, and mark the parts that the web page's controls act on."""

import base64
import io
import json
import re
from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np
from matplotlib.artist import Artist
from PIL import Image

_SVG, _XLINK = "http://www.w3.org/2000/svg", "http://www.w3.org/1999/xlink"
_PNG = "data:image/png;base64,"
_FINE_DIGITS = re.compile(r"(\.\d\d)\d+")
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def mark(artist: Artist, series: str, tips: Sequence[str] = (), is_key: bool = False) -> None:
    """Say which series an artist belongs to, and what each of its markers shows when hovered.

    A click on a key hides the series. An id is the only thing that Matplotlib carries into SVG.
    """
    artist.set_gid(json.dumps({"series": series, "tips": list(tips), "is_key": is_key}))


def tidied(svg: bytes, families: list[str]) -> bytes:
    root = ElementTree.fromstring(_NOT_XML.sub(b" ", svg))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    # The first definitions are a style sheet, which would apply to the whole of a web page.
    for name in ("metadata", "defs"):
        root.remove(root.findall(name)[0])
    fonts = ", ".join(f"'{family}'" for family in families)
    root.attrib |= {"xmlns": _SVG, "xmlns:xlink": _XLINK, "stroke-linejoin": "round"}
    root.set("font-family", f"{fonts}, Verdana, sans-serif")
    for element in root.iter():
        _shorten(element)
    _flatten(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)


def _shorten(element: ElementTree.Element) -> None:
    attributes = element.attrib
    element.tail = None
    if element.tag != "text":
        element.text = None
    if link := attributes.pop(f"{{{_XLINK}}}href", None):
        attributes["xlink:href"] = _with_palette(link) if link.startswith(_PNG) else link
    for name in attributes.keys() & {"d", "x", "y"}:
        attributes[name] = " ".join(_FINE_DIGITS.sub(r"\1", attributes[name]).split())
    if attributes.get("transform", "").startswith("rotate(-0 "):
        del attributes["transform"]
    if style := attributes.get("style"):
        attributes["style"] = re.sub(r"font-family: [^;]*;? ?", "", style).replace(": ", ":")
    if element.tag == "g" and (name := attributes.pop("id", "")).startswith("{"):
        marked = json.loads(name)
        attributes["data-key" if marked["is_key"] else "data-series"] = marked["series"]
        for marker, tip in zip(element.iter("use"), marked["tips"], strict=False):
            marker.set("data-tip", tip)


def _flatten(parent: ElementTree.Element) -> None:
    """Dissolve the groups that say nothing."""
    children = []
    for child in parent:
        _flatten(child)
        children += list(child) if child.tag == "g" and not child.attrib else [child]
    parent[:] = children


def _with_palette(link: str) -> str:
    """The same pixels in half the bytes, if they have few enough colours."""
    image = Image.open(io.BytesIO(base64.b64decode(link.removeprefix(_PNG)))).convert("RGBA")
    pixels = np.array(image).view(np.uint32)[..., 0]
    colours, indices = np.unique(pixels, return_inverse=True)
    if len(colours) > 256:
        return link
    indexed = Image.fromarray(indices.reshape(pixels.shape).astype(np.uint8))
    indexed.putpalette(colours.tobytes(), "RGBA")
    buffer = io.BytesIO()
    indexed.save(buffer, "png")
    return _PNG + base64.b64encode(buffer.getvalue()).decode()
