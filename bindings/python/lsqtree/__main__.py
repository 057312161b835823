"""The `lsqtree` command."""

import os
import signal
import sys

from . import _core


def main() -> int:
    """Run the program on this process's arguments, and return its exit status."""
    # Python's handler would act only when the program has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # With no display, Mesa's device-selection layer prints errors that mean nothing here.
    os.environ.setdefault("NODEVICE_SELECT", "1")
    return _core.main(["lsqtree", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
