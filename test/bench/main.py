"""Runs the parts of the benchmark that the arguments name, or all, and prints Markdown tables."""
import importlib
import sys
from pathlib import Path

from earlier import SETTINGS
from servers import Server

PARTS = ["real", "tables", "sizes", "matching", "large", "fitted", "sparse", "quotas", "fitting",
         "families", "newcomers", "online"]


def main(parts: list[str]) -> None:
    if not set(parts) <= set(PARTS):
        raise SystemExit(f"the parts are: {' '.join(PARTS)}")
    processor = Path("/proc/cpuinfo").read_text().partition("model name")[2].partition("\n")[0]
    with Server(*SETTINGS) as server:
        print(f"{processor.lstrip(': ' + chr(9))}, PostgreSQL",
              server.connect().value("SHOW server_version"))
        for part in parts:
            importlib.import_module(part).run(server.new_database())


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
