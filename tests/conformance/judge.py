#!/usr/bin/python3
"""Runs wlcs against wayray-session, and fails unless the failures are exactly those in expected-failures.toml."""

import argparse
import json
import os
import subprocess
import sys
import tomllib
from collections import Counter
from fnmatch import fnmatchcase
from pathlib import Path

TARGET = 0.95
SHARDS = 4
MINUTES = 15
SIGNS_OF_A_BUG = ("panicked at", " ERROR wayray", "wayray-session has died")


def run_wlcs(library: Path, logs: Path, pattern: str) -> None:
    wlcs = subprocess.check_output(["pkg-config", "--variable=test_runner", "wlcs"], text=True).strip()
    shards = []
    for index in range(SHARDS):
        environment = os.environ | {"GTEST_TOTAL_SHARDS": str(SHARDS), "GTEST_SHARD_INDEX": str(index)}
        results = logs / f"{index}.json"
        results.unlink(missing_ok=True)
        with (logs / f"{index}.log").open("w") as log:
            command = [wlcs, str(library), f"--gtest_filter={pattern}", f"--gtest_output=json:{results}"]
            shards.append(subprocess.Popen(command, env=environment, stdout=log, stderr=log))
    try:
        for shard in shards:
            shard.wait(MINUTES * 60)
    finally:
        for shard in shards:
            shard.kill()


def read_outcomes(logs: Path) -> dict[str, str]:
    """Each test that was run, and "passed", "failed" or "skipped"."""
    outcomes = {}
    for index in range(SHARDS):
        results = logs / f"{index}.json"
        if not results.exists():
            sys.exit(f"wlcs did not finish; see {logs / f'{index}.log'}")
        for suite in json.loads(results.read_text())["testsuites"]:
            for test in (test for test in suite["testsuite"] if test["status"] == "RUN"):
                skipped = "wlcs-skip-test" in test or test["result"] == "SKIPPED"
                outcome = "skipped" if skipped else "failed" if "failures" in test else "passed"
                outcomes[f"{suite['name']}.{test['name']}"] = outcome
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="libwlcs.so; WAYRAY_BIN names the folder of wayray-session")
    parser.add_argument("logs", type=Path, help="the folder for wlcs's output")
    parser.add_argument("filter", nargs="?", default="*", help="only these tests, as for --gtest_filter")
    arguments = parser.parse_args()
    arguments.logs.mkdir(parents=True, exist_ok=True)
    run_wlcs(arguments.library.resolve(), arguments.logs, arguments.filter)

    groups = tomllib.loads(Path(__file__).with_name("expected-failures.toml").read_text())["failure"]
    expected = [pattern for group in groups for pattern in group["tests"]]
    outcomes, faults = read_outcomes(arguments.logs), []
    for name, outcome in sorted(outcomes.items()):
        listed = any(fnmatchcase(name, pattern) for pattern in expected)
        if outcome == "failed" and not listed:
            faults.append(f"fails: {name}")
        elif outcome == "passed" and listed:
            faults.append(f"passes, so take it out of expected-failures.toml: {name}")
    for log in sorted(arguments.logs.glob("*.log")):
        lines = log.read_text(errors="replace").splitlines()
        faults += [f"{log}: {line}" for line in lines if any(sign in line for sign in SIGNS_OF_A_BUG)]

    count = Counter(outcomes.values())
    ran = count["passed"] + count["failed"]
    share = count["passed"] / max(ran, 1)
    print(f"{count['passed']} of {ran} tests pass ({share:.1%}); {count['skipped']} more need protocols not served.")
    if arguments.filter == "*" and share < TARGET:
        faults.append(f"fewer than {TARGET:.0%} pass")
    if faults or not ran:
        sys.exit("\n".join([*faults, f"The logs are in {arguments.logs}."]))


if __name__ == "__main__":
    main()
