"""`sfr import`, but the process sends itself a signal when it has written rows and not committed.

A test that sent the signal from outside could miss that moment.
"""

import signal
import sys

from app.cli import main
from app.store import interactions

SENT = "signalling in the middle of the transaction"


def command(signal_name, *words):
    return [sys.executable, "-P", __file__, signal_name, *words]


if __name__ == "__main__":
    name, *words = sys.argv[1:]
    merge = interactions.merge

    def merge_and_signal(connection, part):
        merged = merge(connection, part)
        print(SENT, flush=True)
        signal.raise_signal(signal.Signals[name])
        return merged

    interactions.merge = merge_and_signal
    main(["import", *words], prog_name="sfr")
