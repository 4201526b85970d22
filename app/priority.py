"""Letting a shelf go before long work in the same process, such as a newsletter.

A request lets go of the interpreter's lock at every query and kernel. Beside a busy thread it would
wait 5 ms each time to get it back. So long loops pause while an answer is being computed.
"""

import threading

_LONGEST_PAUSE_SECONDS = 0.025
"""So that long work still advances in a process that is never idle."""

no_answer_is_under_way = threading.Event()
no_answer_is_under_way.set()


def give_way() -> None:
    no_answer_is_under_way.wait(_LONGEST_PAUSE_SECONDS)
