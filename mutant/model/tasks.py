"""The XML file of tasks by which a mechanism in any language drives routers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from lxml import etree

from mutant.errors import InputError
from mutant.model.files import decode, read_bytes
from mutant.model.yamlfile import report

SCHEMA = Path(__file__).with_name("tasks.xsd")
MAX_BYTES = 8 * 2**20

_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")


@dataclass(frozen=True)
class Task:
    """`action` is create, resize, reroute or delete; `settings` are its other attributes."""

    action: str
    router: str
    tunnel: str
    settings: dict[str, str] = field(default_factory=dict)
    hops: list[str] = field(default_factory=list)
    steer: list[str] = field(default_factory=list)
    origin: str = ""


@cache
def _schema() -> etree.XMLSchema:
    return etree.XMLSchema(etree.fromstring(SCHEMA.read_bytes()))


def read_tasks(path: Path) -> list[Task]:
    data = read_bytes(path, MAX_BYTES)
    declared = _DECLARED.match(data)
    text = decode(data, path, declared[1].decode() if declared else "")
    text = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text)
    if doctype := re.search(r"<!(DOCTYPE|ENTITY)", text):
        line = text.count("\n", 0, doctype.start()) + 1
        raise InputError(f"{path}:{line}: a task file may have no DOCTYPE or entities")
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path}:{error.lineno}: not valid XML: {error.msg}") from None
    schema = _schema()
    if not schema.validate(root):
        raise report([f"{path}:{fault.line}: {fault.message}" for fault in schema.error_log])
    return [_task(element, f"{path}:{element.sourceline}") for element in root]


def _task(element: etree._Element, origin: str) -> Task:
    settings = {
        key: value if key == "description" else value.strip() for key, value in element.items()
    }
    hops, steer = (
        [(one.text or "").strip() for one in element.iter(tag)] for tag in ("hop", "steer")
    )
    return Task(
        str(element.tag),
        settings.pop("router"),
        settings.pop("tunnel"),
        settings,
        hops,
        steer,
        origin,
    )


def format_tasks(tasks: Iterable[Task]) -> str:
    root = etree.Element("tasks", version="1")
    for task in tasks:
        attributes = {"router": task.router, "tunnel": task.tunnel, **task.settings}
        try:
            element = etree.SubElement(root, task.action, attributes)
        except ValueError:
            raise InputError(f"XML cannot hold the description of {task.tunnel}") from None
        for tag, texts in (("hop", task.hops), ("steer", task.steer)):
            for text in texts:
                etree.SubElement(element, tag).text = text
    return etree.tostring(root, pretty_print=True).decode()
