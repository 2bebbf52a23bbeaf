"""What a worker process tells the study. Each message travels as a pair, with its content."""

from collections.abc import Callable
from enum import Enum, auto


class Message(Enum):
    NEW_RUN = auto()  # a solve starts from nothing, with the whole timeout before it
    MAY_I_TIME = auto()  # the worker waits for the reply, which comes when the study is at rest
    TIMED = auto()
    UNTIMED = auto()  # work that is not timed begins, so the study may work too
    OUTCOME = auto()
    ERROR = auto()
    DONE = auto()


Announce = Callable[[Message], None]
