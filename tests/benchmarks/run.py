"""Run every `bench_<name>.py` beside this file, or those named, each in its own process."""

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent


def main(names):
    known = {path.stem.removeprefix("bench_"): path for path in sorted(HERE.glob("bench_*.py"))}
    if unknown := set(names) - set(known):
        return f"No benchmark {', '.join(unknown)}. There are: {', '.join(known)}."
    environment = {**os.environ, "PYTHONPATH": str(HERE.parent), "PYTHONUNBUFFERED": "1"}
    failed = [
        name
        for name in names or known
        if subprocess.run([sys.executable, known[name]], env=environment).returncode
    ]
    return f"Missed a target or failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
