"""JSON and XML, parsed within limits, with an InputError for every fault."""

import json
import re
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, fromstring
from xml.parsers import expat

from lmvt_env.support import InputError, real_number
from lmvt_env.support.limits import MAX_JSON_BYTES, MAX_XML_DEPTH

_PLAIN_NUMBER = re.compile(r"[+-]?\d{1,40}(?P<fraction>\.\d*)?(?P<exponent>[eE][+-]?\d+)?")
# A JSON string can't span lines, so a line that starts like this is never inside one.
_JSON_COMMENT = re.compile(r"^[ \t]*(//|#|/\*.*\*/[ \t]*$).*", re.MULTILINE)
_OBJECT_START = re.compile(r"^[ \t]*(?=\{)|(?<=\})(?=\{)", re.MULTILINE)


def looks_like_json(text: str) -> bool:
    head = "".join(_JSON_COMMENT.sub("", text[:4000]).split())
    return head.startswith(("{", "[{", "[[", "[]")) or bool(re.search(r'\{"\w+":', head[:200]))


def parse_json(text: str, logged: bool = False) -> Any:
    """`json.loads`, with comment lines. If `logged`, a list of the objects among other text."""
    _check_size(text, "JSON")
    text = _JSON_COMMENT.sub("", text)
    try:
        if not logged:
            return json.loads(text)
        objects, end, decoder = [], 0, json.JSONDecoder()
        while start := _OBJECT_START.search(text, end):
            value, end = decoder.raw_decode(text, start.end())
            objects.append(value)
        return objects
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"Invalid JSON at {place}: {error.msg}.") from None
    except (ValueError, RecursionError):
        raise InputError("Invalid JSON: a number is too long, or nesting too deep.") from None


def json_object(entry: object) -> dict[str, Any]:
    """An object with its keys in lower case. Anything else has no keys."""
    return {key.strip().lower(): v for key, v in entry.items()} if isinstance(entry, dict) else {}


def json_fields(entry: object, keys: Sequence[str], what: str) -> list[Any]:
    given = json_object(entry)
    if missing := [key for key in keys if key not in given]:
        raise InputError(f"{what} has no {' and no '.join(missing)}.")
    return [given[key] for key in keys]


def json_list(name: str, value: object) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise InputError(f"{name} must be a list that isn't empty.")
    return value


def json_number(name: str, value: object) -> float:
    """A number, quoted or not, that is finite and not negative."""
    if isinstance(value, list | dict):
        raise InputError(f"{name} must be a number, not a list or an object.")
    return real_number(name, unquoted(value))


def unquoted(value: Any) -> Any:
    """A TOML or JSON value in which text like "1.5", alone or in lists, has become a number."""
    if isinstance(value, list):
        return [unquoted(item) for item in value]
    if isinstance(value, str) and (match := _PLAIN_NUMBER.fullmatch(value.strip())):
        return float(value) if match["fraction"] or match["exponent"] else int(value)
    return value


def parse_xml(text: str) -> Element:
    """The root element. Tags lose their namespaces."""
    _check_size(text, "XML")
    check_xml(text := text.lstrip())
    root = fromstring(text)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def check_xml(xml: str | bytes) -> None:
    """Refuse faults, deep nesting and entities, before any tree is built."""
    depth = 0

    def step(by: int) -> None:
        nonlocal depth
        if (depth := depth + by) > MAX_XML_DEPTH:
            raise InputError(f"The XML's nesting is deeper than the limit of {MAX_XML_DEPTH}.")

    def doctype(*_: object) -> None:
        raise InputError("The XML has a DOCTYPE, whose entities could expand past any limit.")

    parser = expat.ParserCreate(namespace_separator="}")
    parser.StartElementHandler = lambda *_: step(1)
    parser.EndElementHandler = lambda _: step(-1)
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(xml, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:  # or an unknown encoding
        raise InputError(f"Invalid XML: {error}.") from None


def _check_size(text: str, what: str) -> None:
    if len(text) > MAX_JSON_BYTES:
        raise InputError(f"The {what} is above the limit of {MAX_JSON_BYTES >> 20} MiB.")
