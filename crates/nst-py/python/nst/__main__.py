"""The `nst-cli` command, also run by `python -m nst`."""

import signal
import sys

from ._nst import command_line


def main() -> None:
    # Ctrl-C ends the process at once, as it does the native program; the checkpoint is already on disk.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(command_line(["nst-cli", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
