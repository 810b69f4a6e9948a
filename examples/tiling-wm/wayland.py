"""Just enough of a Wayland client for a window manager: no descriptors, arrays or fixed-point numbers.

It reads the protocol's XML. A request is a method of its object, and one that makes an object returns it.
"""

import os
import socket
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

# The two interfaces of the core protocol that lead to all others.
CORE = """<protocol>
  <interface name="wl_display">
    <request name="sync"><arg type="new_id" interface="wl_callback"/></request>
    <request name="get_registry"><arg type="new_id" interface="wl_registry"/></request>
    <event name="error"><arg type="uint"/><arg type="uint"/><arg type="string"/></event>
    <event name="delete_id"><arg type="uint"/></event>
  </interface>
  <interface name="wl_registry">
    <request name="bind"><arg type="uint"/><arg type="string"/><arg type="uint"/><arg type="object"/></request>
    <event name="global"><arg type="uint"/><arg type="string"/><arg type="uint"/></event>
    <event name="global_remove"><arg type="uint"/></event>
  </interface>
  <interface name="wl_callback"><event name="done"><arg type="uint"/></event></interface>
</protocol>"""


@dataclass(eq=False)
class Proxy:
    connection: "Connection"
    interface: ElementTree.Element
    id: int

    def __getattr__(self, request: str) -> Callable[..., Any]:
        return lambda *values: self.connection.send(self, request, values)


class Connection:
    def __init__(self, protocol: Path) -> None:
        roots = [ElementTree.fromstring(CORE), ElementTree.parse(protocol).getroot()]
        self.interfaces = {each.attrib["name"]: each for root in roots for each in root.iter("interface")}
        if "WAYLAND_DISPLAY" not in os.environ:
            raise ConnectionError("WAYLAND_DISPLAY is not set; run this in a WayRay session")
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(str(Path(os.environ.get("XDG_RUNTIME_DIR", ""), os.environ["WAYLAND_DISPLAY"])))
        self.incoming = self.socket.makefile("rb")
        self.outgoing = b""
        self.objects: dict[int, Proxy] = {}
        self.last_id = 0
        self.display = self.create("wl_display")

    def create(self, interface: str, given_id: int = 0) -> Proxy:
        if not given_id:
            self.last_id += 1
        proxy = Proxy(self, self.interfaces[interface], given_id or self.last_id)
        self.objects[proxy.id] = proxy
        return proxy

    def bind(self, interface: str, version: int) -> Proxy:
        registry, done = self.display.get_registry(), self.display.sync()
        for source, event, values in self.events():
            if event == "global" and values[1] == interface:
                proxy = self.create(interface)
                registry.bind(values[0], interface, version, proxy)
                return proxy
            if source is done:
                break
        raise ConnectionError(f"this desktop has no {interface}")

    def send(self, sender: Proxy, name: str, values: tuple[Any, ...]) -> Proxy | None:
        requests = sender.interface.findall("request")
        opcode = [request.get("name") for request in requests].index(name)
        body, made, given = b"", None, iter(values)
        for argument in requests[opcode].iter("arg"):
            kind = argument.get("type")
            if kind == "new_id":
                made = self.create(argument.attrib["interface"])
            value = made if kind == "new_id" else next(given)
            if isinstance(value, str):
                text = value.encode() + b"\0"
                body += struct.pack("I", len(text)) + text + bytes(-len(text) % 4)
            else:
                body += struct.pack("i" if kind == "int" else "I", value.id if isinstance(value, Proxy) else value or 0)
        self.outgoing += struct.pack("II", sender.id, (8 + len(body)) << 16 | opcode) + body
        return made

    def events(self) -> Iterator[tuple[Proxy, str, list[Any]]]:
        """Yields each event's object, name and arguments, until the session ends."""
        while True:
            if self.outgoing:
                self.socket.sendall(self.outgoing)
                self.outgoing = b""
            if len(header := self.incoming.read(8)) < 8:
                return
            sender, word = struct.unpack("II", header)
            event = self.objects[sender].interface.findall("event")[word & 0xFFFF]
            values = list(self.decode(event, self.incoming.read((word >> 16) - 8)))
            if sender == self.display.id and event.get("name") == "error":
                raise ConnectionError(f"protocol error: {values[2]}")
            yield self.objects[sender], event.attrib["name"], values

    def decode(self, event: ElementTree.Element, body: bytes) -> Iterator[Any]:
        for argument in event.iter("arg"):
            kind = argument.get("type")
            (number,), body = struct.unpack_from("i" if kind == "int" else "I", body), body[4:]
            if kind == "string":
                yield body[: number - 1].decode(errors="replace") if number else None
                body = body[number + -number % 4 :]
            elif kind == "new_id":
                yield self.create(argument.attrib["interface"], number)
            else:
                yield self.objects.get(number) if kind == "object" else number
