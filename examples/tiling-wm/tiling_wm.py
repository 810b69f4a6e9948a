#!/usr/bin/env python3
"""A tiling window manager for WayRay: one main window, and a stack beside it. See docs/writing-a-wm.md."""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from wayland import Connection, Proxy

PROTOCOL = Path(__file__).resolve().parents[2] / "libs/protocol/wm/wayray-wm-v1.xml"
GAP, BORDER, ALL_EDGES = 8, 2, 15
FOCUSED, UNFOCUSED = 0xFFFFBD52, 0xFF46546A
SHIFT, SUPER = 1, 64
RETURN = 0xFF0D  # A keysym. That of a letter is its code.


class Area(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    def inset(self, by: int) -> "Area":
        return Area(self.x + by, self.y + by, max(self.width - 2 * by, 1), max(self.height - 2 * by, 1))


def tile(room: Area, count: int, percent: int) -> list[Area]:
    """The place of each window's content, which leaves room for gaps and borders."""
    x, y, width, height = room.inset(GAP // 2)
    main = width * percent // 100 if count > 1 else width
    cells = [Area(x, y, main, height)]
    for row in range(count - 1):
        top, bottom = height * row // (count - 1), height * (row + 1) // (count - 1)
        cells.append(Area(x + main, y + top, width - main, bottom - top))
    return [cell.inset(GAP // 2 + BORDER) for cell in cells[:count]]


class Tiler:
    """A method on_NAME handles the event NAME. Events only change this state; the two phases send it."""

    def __init__(self, manager: Proxy) -> None:
        self.manager, self.seat = manager, manager.get_seat()
        self.room = Area(0, 0, 1, 1)
        self.percent = 50
        self.windows: list[Proxy] = []
        self.fullscreen: set[Proxy] = set()
        self.focus: Proxy | None = None
        self.keys: list[tuple[int, int, Callable[[], object]]] = [
            (SUPER, RETURN, lambda: subprocess.Popen(["foot"], start_new_session=True)),
            (SUPER | SHIFT, RETURN, self.promote),
            (SUPER, ord("j"), lambda: self.step_focus(1)),
            (SUPER, ord("k"), lambda: self.step_focus(-1)),
            (SUPER, ord("h"), lambda: self.widen(-5)),
            (SUPER, ord("l"), lambda: self.widen(5)),
            (SUPER, ord("q"), lambda: self.focus and self.focus.close()),
        ]
        for number, (modifiers, keysym, _) in enumerate(self.keys):
            self.seat.bind_key(number, keysym, modifiers, "default")
        # Closing is allowed only in a manage phase, so a key's action waits for the one that follows it.
        self.pressed: list[int] = []

    def step_focus(self, step: int) -> None:
        if self.focus:
            self.focus = self.windows[(self.windows.index(self.focus) + step) % len(self.windows)]

    def promote(self) -> None:
        self.windows.sort(key=lambda window: window is not self.focus)

    def widen(self, percent: int) -> None:
        self.percent = min(max(self.percent + percent, 15), 85)

    def places(self) -> list[tuple[Proxy, Area]]:
        return list(zip(self.windows, tile(self.room, len(self.windows), self.percent), strict=True))

    def on_output_usable_area(self, _: Proxy, output: int, x: int, y: int, width: int, height: int) -> None:
        if output == 0:
            self.room = Area(x, y, width, height)

    def on_window_new(self, _: Proxy, window: Proxy) -> None:
        self.windows.append(window)
        self.focus = window

    def on_window_closed(self, _: Proxy, window: Proxy) -> None:
        self.windows.remove(window)
        self.fullscreen.discard(window)
        if self.focus is window:
            self.focus = self.windows[-1] if self.windows else None
        window.destroy()

    def on_focus(self, _: Proxy, window: Proxy | None) -> None:
        self.focus = window or self.focus

    def on_window_clicked(self, _: Proxy, window: Proxy) -> None:
        self.focus = window

    def on_fullscreen_request(self, window: Proxy, _output: int) -> None:
        self.fullscreen.add(window)

    def on_leave_fullscreen_request(self, window: Proxy) -> None:
        self.fullscreen.discard(window)

    def on_binding_pressed(self, _: Proxy, number: int) -> None:
        self.pressed.append(number)

    def on_manage_start(self, _: Proxy) -> None:
        while self.pressed:
            self.keys[self.pressed.pop(0)][2]()
        for window, area in self.places():
            window.use_ssd()
            window.set_maximized(0)
            window.set_tiled(ALL_EDGES)
            window.propose_dimensions(area.width, area.height)
            if window in self.fullscreen:
                window.grant_fullscreen(0)
            else:
                window.deny_fullscreen()
        if self.focus:
            self.focus.set_focus()
        self.manager.manage_done()

    def on_render_start(self, _: Proxy) -> None:
        for window, area in self.places():
            window.set_position(area.x, area.y)
            window.set_borders(ALL_EDGES, BORDER, FOCUSED if window is self.focus else UNFOCUSED)
            # An application may take more than it was offered.
            window.set_clip(-BORDER, -BORDER, area.width + 2 * BORDER, area.height + 2 * BORDER)
        if self.focus:
            self.focus.set_z_top()
        self.manager.render_done()

    def on_replaced(self, _: Proxy) -> None:
        sys.exit()


def main() -> None:
    connection = Connection(PROTOCOL)
    tiler = Tiler(connection.bind("wayray_wm_manager_v1", 1))
    for source, event, values in connection.events():
        handler: Any = getattr(tiler, f"on_{event}", None)
        if handler:
            handler(source, *values)


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(f"tiling_wm: {error}")
