"""The policies that both PCCs are given. load/common.h expects the same of their reports."""
from pathlib import Path

HEADEND = "127.0.0.1"
SHARED_LABELS = 16001, 16002


def name(number: int) -> str:
    return f"P{number:07}"


def endpoint(number: int) -> str:
    host = number + 1
    return f"10.{host >> 16}.{host >> 8 & 255}.{host & 255}"


def own_label(number: int) -> int:
    return 100_000 + number % 900_000


def write_rib_file(path: Path, count: int, priority: int = 0) -> Path:
    more = f"  priority: {priority}\n" if priority else ""
    shared = ", ".join(map(str, SHARED_LABELS))
    with path.open("w") as file:
        file.write(f"router: {{ipv4: {HEADEND}}}\n"
                   "capabilities: {sr_mpls: {msd: 10}, pce_initiated: true}\n"
                   f"policies:{'' if count else ' []'}\n")
        file.writelines(f"- name: {name(number)}\n"
                        f"  color: 1\n{more}"
                        f"  endpoint: {endpoint(number)}\n"
                        "  candidate_paths:\n"
                        "  - name: CP\n"
                        "    delegate: true\n"
                        "    segment_lists:\n"
                        f"    - segments: [{shared}, {own_label(number)}]\n"
                        for number in range(count))
    return path
