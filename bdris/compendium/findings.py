"""What a notebook found: verdicts on the paper, and measurements. The runner makes tables of them."""

from pathlib import Path

from ..checks import one_of
from .tables import Row, to_csv, write_whole

VERDICTS = ("holds", "holds once corrected", "does not hold", "depends on the machine")
UNDECIDED, FEWEST_SAMPLES = "too few realisations", 10


class Findings:
    """The findings of the notebook `name`, kept as CSV files under `folder`."""

    def __init__(self, name: str, folder: Path) -> None:
        self.name, self._folder = name, folder
        self._findings: dict[str, dict[str, Row]] = {"claims": {}, "benchmarks": {}}

    def claim(
        self, text: str, *, place: str, measured: str, verdict: str, samples: int | None = None
    ) -> None:
        """Print a verdict on one of the paper's claims, and keep it for docs/claims.md.

        A statistical claim gives its number of `samples`: with too few, finding nothing proves nothing.
        """
        one_of("verdict", verdict, VERDICTS)
        if samples is not None and samples < FEWEST_SAMPLES:
            verdict = UNDECIDED
        row = {"claim": text, "place": place, "measured": measured, "verdict": verdict}
        self._record("claims", f"{place}: {text}", row)
        print(f"Claim: {text}\n  Place:    {place}\n  Measured: {measured}\n  Verdict:  {verdict}")

    def benchmark(
        self, what: str, *, measured: str, target: str | None = None, met: bool | None = None
    ) -> None:
        """Print a measurement, and keep it for docs/benchmarks.md."""
        answer = None if met is None else "yes" if met else "no"
        row = {"what": what, "measured": measured, "target": target, "met": answer}
        self._record("benchmarks", what, row)
        print(f"Benchmark: {what}\n  Measured: {measured}")
        if target:
            print(f"  Target:   {target}" + ("" if met is None else " (met)" if met else " (not met)"))

    def _record(self, kind: str, key: str, row: Row) -> None:
        self._findings[kind][key] = row
        path = self._folder / kind / f"{self.name}.csv"
        write_whole(path, to_csv(list(self._findings[kind].values())))
