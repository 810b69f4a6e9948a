#!/usr/bin/env python3
"""Turn rows written by `glass --json` into the tables and the chart of docs/performance.md.

Usage: report.py CHART.svg ROWS.json...   The tables go to standard output.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

Row = dict[str, Any]

COLUMNS = {
    "p50_ms": "Delay, ms",
    "p95_ms": "p95, ms",
    "fps": "fps",
    "bytes_per_frame": "kB a frame",
    "server_ms_per_frame": "Server CPU, ms",
    "terminal_ms_per_frame": "Terminal CPU, ms",
    "moving_psnr": "dB in motion",
    "exact_after_ms": "Exact after, ms",
    "server_mb": "Server MB",
    "terminal_mb": "Terminal MB",
}
CHARTED = ["p50_ms", "bytes_per_frame", "server_ms_per_frame"]
EXACT_PSNR = 99
OURS, THEIRS, INK = "#1f6fd6", "#a9b1bc", "#24292f"
LEFT, PANEL, BAR, TOP, STEP = 70, 270, 150, 66, 46


def shown(row: Row, figure: str) -> str:
    if figure not in row:
        return ""
    value = row[figure]
    if value is None:
        return "never"
    if figure == "moving_psnr" and value == EXACT_PSNR:
        return "exact"
    number = value / 1000 if figure == "bytes_per_frame" else value
    return f"{number:.3g}" if number < 100 else f"{number:.0f}"


def table(rows: list[Row]) -> str:
    workloads = list(dict.fromkeys(row["workload"] for row in rows))
    lines = [["Workload", "System", *COLUMNS.values()], ["---"] * (2 + len(COLUMNS))]
    for row in sorted(rows, key=lambda row: workloads.index(row["workload"])):
        system = "**WayRay**" if row["system"] == "wayray" else row["system"]
        lines.append([row["workload"], system, *(shown(row, figure) for figure in COLUMNS)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'


def bars(x: int, y: int, rows: list[Row], figure: str) -> list[str]:
    """WayRay above the best peer, both to the scale of the longer."""
    ours = next(row for row in rows if row["system"] == "wayray")
    best = min((row for row in rows if row is not ours and figure in row), key=lambda row: row[figure])
    parts = []
    for row, top, colour, name in ((ours, y, OURS, ""), (best, y + 17, THEIRS, best["system"])):
        width = max(1, BAR * row[figure] / max(ours[figure], best[figure]))
        parts.append(f'<rect x="{x}" y="{top}" width="{width:.0f}" height="14" rx="2" fill="{colour}"/>')
        parts.append(text(x + width + 5, top + 11, f"{shown(row, figure)} {name}", 'font-size="11"'))
    return parts


def chart(rows: list[Row]) -> str:
    workloads = [name for name in dict.fromkeys(row["workload"] for row in rows) if name != "idle"]
    title = "WayRay, in blue, and the best peer for each figure, on a LAN"
    parts = [text(12, 24, f"{title}; shorter is better", 'font-size="15"')]
    parts += [text(12, TOP + index * STEP + 20, workload) for index, workload in enumerate(workloads)]
    for panel, figure in enumerate(CHARTED):
        parts.append(text(LEFT + panel * PANEL, TOP - 12, COLUMNS[figure], 'font-weight="bold"'))
        for index, workload in enumerate(workloads):
            same = [row for row in rows if row["workload"] == workload]
            parts += bars(LEFT + panel * PANEL, TOP + index * STEP, same, figure)
    size = f'width="{LEFT + len(CHARTED) * PANEL}" height="{TOP + len(workloads) * STEP}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13" fill="{INK}">'
    return "\n".join([head, f'<rect {size} fill="#fff"/>', *parts, "</svg>\n"])


def main() -> None:
    rows: list[Row] = [row for name in sys.argv[2:] for row in json.loads(Path(name).read_text())]
    for link in dict.fromkeys(row["link"] for row in rows):
        print(f"### {link}\n\n{table([row for row in rows if row['link'] == link])}\n")
    Path(sys.argv[1]).write_text(chart([row for row in rows if row["link"] == "lan"]))


if __name__ == "__main__":
    main()
