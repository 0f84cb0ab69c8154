"""The command `sweepjoin`, which the package's engine has too."""

import os
import subprocess
import sys

from ._errors import SweepjoinError
from ._installation import node_command


def main() -> None:
    try:
        command = [*node_command("dist/cli/main.js"), *sys.argv[1:]]
    except SweepjoinError as error:
        sys.exit(f"sweepjoin: {error}")
    # On Windows, exec does not wait for the program.
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
