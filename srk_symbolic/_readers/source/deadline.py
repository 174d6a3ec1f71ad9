"""A limit on processor time, so that a busy machine does not make a file unreadable."""

import time


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._by_clock = time.monotonic() + seconds
        self._by_processor = time.process_time() + seconds

    def has_passed(self, grace: float = 0) -> bool:
        # Check the cheaper wall clock first: one thread's processor time cannot run ahead of it.
        return (
            time.monotonic() > self._by_clock + grace
            and time.process_time() > self._by_processor + grace
        )
