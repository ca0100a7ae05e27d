"""Spell newer CSS in the way that resvg reads, and name what it cannot be told."""

import re
import xml.etree.ElementTree as ET

_MAX_VALUE = 80
"""Characters. A longer value of a variable is no colour or length, and repeating it could fill the memory."""

_MAX_STYLE = 100_000
"""Characters. Variables are not replaced in a longer text, for the same reason."""

_DEFINITION = re.compile(rf"(--[\w-]{{1,80}})\s*:\s*([^;{{}}]{{1,{_MAX_VALUE}}})")
_VARIABLE = re.compile(r"var\(\s*(--[\w-]+)\s*(?:,((?:[^()]|(?<!var)\([^()]*\)){0,80}))?\)")
_SPACED_COLOUR = re.compile(r"\b(rgb|hsl)a?\(\s*([^\s,()]+)\s+([^\s,()]+)\s+([^\s,()/]+)\s*(?:/\s*([\d.]+)(%?)\s*)?\)")
_OTHER_COLOUR = re.compile(r"\b(?:oklch|oklab|lch|lab|hwb)\([^()]{0,80}\)")
_TRANSFORM = re.compile(r"(?<![\w-])transform\s*:[^;}]{0,400}")
_ONE_AXIS = {
    "translateX": "translate({}, 0)",
    "translateY": "translate(0, {})",
    "scaleX": "scale({}, 1)",
    "scaleY": "scale(1, {})",
}

_UNREAD = re.compile(
    r":(?:nth-[a-z-]+|not|is|where|has|(?:last|only)-child|(?:first|last|only)-of-type)\b"
    r"|(?<![\w.#-])(?:r|rx|ry|cx|cy|d)(?=\s*:\s*(?:\d|path))"
    r"|(?<![\w-])transform(?=\s*:[^;}]{0,400}?(?:%|rad|turn|3d))"
    r"|transform-box|\bcalc\("
)

_ATTRIBUTES = ("style", "fill", "stroke", "color", "stop-color", "stroke-width", "opacity")


def respell_styles(root: ET.Element) -> str | None:
    """In place. Returns the first piece of CSS that will be passed over, if there is one."""
    sheets = [element for element in root.iter() if element.tag.endswith("}style")]
    attributes = [(element, name) for element in root.iter() for name in _ATTRIBUTES if name in element.attrib]
    texts = [*(sheet.text or "" for sheet in sheets), *(element.attrib[name] for element, name in attributes)]
    # A variable gets its first value anywhere, which is right unless parts of the drawing differ in it.
    variables = dict(reversed([pair for text in texts if "--" in text for pair in _DEFINITION.findall(text)]))
    spelt = {text: _respelt(text, variables) for text in dict.fromkeys(texts)}
    for sheet in sheets:
        sheet.text = spelt[sheet.text or ""].replace(":root", "svg > svg")  # The root is drawn nested in another.
    for element, name in attributes:
        element.set(name, spelt[element.attrib[name]])
    found = [*(_OTHER_COLOUR.search(text) for text in spelt), *(_UNREAD.search(text) for text in spelt.values())]
    return next((match[0] for match in found if match), None)


def _respelt(text: str, variables: dict[str, str]) -> str:
    for _ in range(3):  # One variable may stand for another.
        if len(text) < _MAX_STYLE:
            text = _VARIABLE.sub(lambda use: (variables.get(use[1]) or use[2] or "currentColor").strip(), text)
    text = _OTHER_COLOUR.sub("gray", _SPACED_COLOUR.sub(_with_commas, text))
    return _TRANSFORM.sub(_without_units, text)


def _with_commas(colour: re.Match[str]) -> str:
    alpha = f"{colour[5]}{'e-2' if colour[6] else ''}" if colour[5] else "1"
    return f"{colour[1]}a({colour[2]}, {colour[3]}, {colour[4]}, {alpha})"


def _without_units(declaration: re.Match[str]) -> str:
    text = re.sub(r"(?<=[\d.])(?:px|deg)\b", "", declaration[0])
    return re.sub(rf"({'|'.join(_ONE_AXIS)})\(([^()]*)\)", lambda call: _ONE_AXIS[call[1]].format(call[2]), text)
