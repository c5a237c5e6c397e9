"""What a notebook found: verdicts on the paper, and measurements. The runner makes tables of them."""

from collections.abc import Mapping
from pathlib import Path

from ..atomic import write_whole
from ..checks import one_of
from .tables import Row, to_csv

HOLDS, FALSE, NOT_SHOWN, MACHINE = "holds", "false", "not shown", "depends on the machine"
UNDECIDED, FEWEST_SAMPLES = "too few realisations", 10
VERDICTS = (HOLDS, "holds once corrected", "does not hold", MACHINE)  # those that `claim` takes


def in_words(holds: object) -> str:
    """A verdict from a truth value, from one for each named case, or from words of its own."""
    if isinstance(holds, str):
        return holds
    if not isinstance(holds, Mapping):
        return HOLDS if holds else FALSE
    if not holds:
        raise ValueError("a verdict needs at least one case")
    cases: dict[str, list[str]] = {}
    for case, outcome in holds.items():
        cases.setdefault(in_words(outcome), []).append(str(case))
    if len(cases) == 1:
        return next(iter(cases))
    return "; ".join(f"{verdict} for {', '.join(names)}" for verdict, names in cases.items())


class Findings:
    """The findings of the notebook `name`, kept as CSV files under `folder`."""

    def __init__(self, name: str, folder: Path) -> None:
        self.name, self._folder = name, folder
        self.parameters: Row = {}
        self._findings: dict[str, dict[str, Row]] = {"claims": {}, "benchmarks": {}}

    def finding(
        self,
        text: str,
        place: str,
        holds: object,
        measured: str,
        *,
        method: str = "",
        samples: int | None = None,
    ) -> None:
        """Print a verdict on one of the paper's results, and keep it for the first table of docs/claims.md.

        Parameters
        ----------
        text : str
            What the paper claims.
        place : str
            Where it does so, such as "Fig. 7".
        holds : bool, str or dict
            Whether the claim holds, or the verdict in words, or either of these for each named case.
        measured : str
            The evidence.
        method : str
            The design method, if the verdict may depend on it. Call this once for each method.
        samples : int, optional
            The number of realisations behind a statistical result. Fewer than 10 give no verdict.
        """
        verdict = UNDECIDED if _too_few(samples) else in_words(holds)
        self._judge("finding", text, place, method, measured, verdict)

    def step(self, text: str, place: str, holds: object, measured: str) -> None:
        """Print a verdict on a step of a derivation, and keep it for the second table of docs/claims.md.

        Parameters
        ----------
        text, place, holds, measured
            As in `finding`.
        """
        self._judge("step", text, place, "", measured, in_words(holds))

    def claim(
        self, text: str, *, place: str, measured: str, verdict: str, samples: int | None = None
    ) -> None:
        """Print a verdict on a claim that belongs in neither table, and keep it for docs/claims.md.

        Parameters
        ----------
        text, place, measured, samples
            As in `finding`.
        verdict : {"holds", "holds once corrected", "does not hold", "depends on the machine"}
        """
        one_of("verdict", verdict, VERDICTS)
        verdict = UNDECIDED if _too_few(samples) else verdict
        row = {"claim": text, "place": place, "measured": measured, "verdict": verdict}
        self._record("claims", f"{place}: {text}", row)
        print(f"Claim: {text}\n  Place:    {place}\n  Measured: {measured}\n  Verdict:  {verdict}")

    def benchmark(
        self,
        what: str,
        *,
        measured: str,
        target: str | None = None,
        met: bool | None = None,
        show: bool = True,
    ) -> None:
        """Print a measurement, and keep it for docs/benchmarks.md.

        Parameters
        ----------
        what : str
            What was measured, and under which conditions.
        measured : str
            The result, with its unit.
        target : str, optional
            The result that was hoped for. It is printed, but stays out of that page.
        met : bool, optional
            Whether the target was met.
        show : bool
            False prints nothing, for a measurement that a table or a figure already shows.
        """
        answer = None if met is None else "yes" if met else "no"
        row = {"what": what, "measured": measured, "target": target, "met": answer}
        self._record("benchmarks", what, row)
        if not show:
            return
        print(f"Benchmark: {what}\n  Measured: {measured}")
        if target:
            print(f"  Target:   {target}" + ("" if met is None else " (met)" if met else " (not met)"))

    def _judge(self, kind: str, text: str, place: str, method: str, measured: str, verdict: str) -> None:
        row = {"claim": text, "place": place, "measured": measured, "verdict": verdict}
        self._record("claims", f"{place}: {text}: {method}", row | {"kind": kind, "method": method})
        print(f"{place}: {text}" + (method and f"\n  Method:   {method}"))
        print(f"  Verdict:  {verdict}\n  Measured: {measured}")

    def _record(self, kind: str, key: str, row: Row) -> None:
        model = self.parameters.get("model")
        self._findings[kind][key] = row | ({"model": model} if model else {})
        path = self._folder / kind / f"{self.name}.csv"
        write_whole(path, to_csv(list(self._findings[kind].values())))


def _too_few(samples: int | None) -> bool:
    return samples is not None and samples < FEWEST_SAMPLES
