"""The `latus` command, as pip installs it and as `python -m latus` runs it."""

import signal
import sys

from latus import _native


def main() -> int:
    # The command handles signals itself, and expects them as the shell left them. Python has changed this one.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(["latus", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
