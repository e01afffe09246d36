"""How long a search may go on. Steps are counted rather than seconds, so that every machine gives the same plan."""

from mcid.graphs.clock import Clock, OutOfTimeError


class CountingClock(Clock):
    """It also runs out after so many ticks."""

    def __init__(self, ticks: int, seconds: float) -> None:
        super().__init__(seconds)
        self.ticks = ticks

    def tick(self) -> None:
        super().tick()
        self.ticks -= 1
        if self.ticks < 0:
            raise OutOfTimeError


SOLVER_TICKS = 3000  # about a second


class Effort:
    def __init__(self, steps: float, clock: Clock) -> None:
        self.steps, self.clock = steps, clock

    def use(self, numbers: float = 0, steps: float = 1) -> None:
        """A step costs about as much as arithmetic on some thousands of numbers."""
        self.steps -= steps + numbers / 15_000

    @property
    def is_spent(self) -> bool:
        return self.steps <= 0 or not self.clock.left()
