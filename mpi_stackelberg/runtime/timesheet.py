"""Where one rank's time has gone, with each moment counted once."""

from collections import Counter, defaultdict

from .clock import now


class Timesheet:
    """Spans are entered as they end. Any that began within one are taken off its time."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.work: Counter[str] = Counter()
        self._spans: list[tuple[float, float, int]] = []
        """The start, the length and the work of those that lie within no other."""

    def enter(self, name: str, start: float, work: int = 0, idle: float = 0.0) -> None:
        """A span that ends now. `work` includes that of inner spans; `idle` is left out."""
        length = now() - start
        inner = inner_work = 0.0
        while self._spans and self._spans[-1][0] >= start:
            _, seconds, done = self._spans.pop()
            inner += seconds
            inner_work += done
        self.seconds[name] += max(length - inner - idle, 0.0)
        self.work[name] += int(max(work - inner_work, 0))
        self._spans.append((start, length - idle, int(max(work, inner_work))))

    def tidy(self) -> None:
        """No span is open that began after the first of those entered."""
        if len(self._spans) > 1:
            starts, lengths, works = zip(*self._spans, strict=True)
            self._spans = [(starts[-1], sum(lengths), sum(works))]

    def close(self) -> None:
        """No span is open."""
        self._spans.clear()
