"""The benchmark's lines: what each measures, and its target."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from setting import Setting
from timing import Cost

Measure = Callable[[Setting], Cost]
_MILLION = 10**6
_FIRST_INTERVAL = (
    "import numpy as np, patrees; r = np.random.default_rng(0); x, f = r.normal(size=(2, 2000)); "
    "y = f + abs(x); y[200:] = np.nan; patrees.mean(y, f, features=x)"
)


class Finding(NamedTuple):
    beside: str
    ours: str
    ratio: str
    is_met: bool


class Line(NamedTuple):
    name: str
    target: str
    measure: Callable[[Setting], Finding]


def lines() -> Iterator[Line]:
    yield from _beside_ppi_python()
    yield from _beside_glide()
    yield from _beside_the_release()
    yield from _beside_our_own()
    yield from _ten_times()
    yield from _memory()
    yield from _text()
    for target, minutes in {"figures": 3, "": 10, "demo": 2, "test": 5, "leaderboard": 35}.items():
        yield _whole_run(target, minutes)


def _beside_ppi_python() -> Iterator[Line]:
    for name, table, n, count, theirs, speed, turns in (
        ("census-size regression trial", "census", 1000, 250, 1, 50, 1),
        ("galaxies trial", "galaxies", 200, 1000, 1000, 1, 5),
    ):
        ours = _trial("cases.trials", table, n, count)
        other = _trial("cases.their_trials", table, n, theirs)
        yield _faster(name, ours, other, speed, turns=turns)
    mean, their_mean = (_case(f"cases.{each}", 10 * _MILLION) for each in ("mean", "their_mean"))
    yield _faster("mean, PPI++, N = 10 million", mean, their_mean, 3, 0.5)
    ours = _case("questions.weighted", 10 * _MILLION, "ppi++")
    other = _case("questions.their_weighted", 10 * _MILLION)
    yield _faster("weighted mean, PPI++, N = 10 million", ours, other, 2)
    ours, auto = _case("cases.regression", _MILLION), _case("cases.auto", _MILLION)
    other = _case("cases.their_regression", _MILLION, is_slow=True)
    yield _faster("regression, PPI++, N = 1 million", ours, other, 10, 0.5)
    yield _faster("auto, N = 1 million, against that regression", auto, other, 1)
    for family in ("logistic", "poisson"):
        ours = _case("questions.glm", _MILLION, family, "ppi++")
        other = _case("questions.their_glm", _MILLION, family, is_slow=True)
        yield _faster(f"{family} regression, PPI++, N = 1 million", ours, other, 8, 0.5)
    ours, other = (_case(f"questions.{each}", 50_000) for each in ("median", "their_median"))
    yield _faster("median, auto, N = 50,000", ours, other, 100)
    ours, other = (
        _case("cases.command", "-c", code) for code in (_FIRST_INTERVAL, "import ppi_py")
    )
    yield _faster("start-up and a first auto, against the import", ours, other, 1)


def _beside_glide() -> Iterator[Line]:
    for kind, role in (("clustered", "cluster"), ("stratified", "strata")):
        for names in ("integers", "text"):
            ours = _case("questions.designed", _MILLION, role, names)
            other = _case("questions.their_designed", _MILLION, role, names)
            name = f"{kind} mean, auto, N = 1 million, {names}, against glide-py"
            yield _faster(name, ours, other, 1)


def _beside_the_release() -> Iterator[Line]:
    for what, speed, *case in (
        ("mean, auto, 300 labels, N = 10,000", 2, "questions.mean", 10_000, 300),
        ("median, auto, N = 50,000", 2, "questions.median", 50_000),
        ("1,000 groups, 1 million rows", 3, "questions.grouped", _MILLION, 0, "integers", "group"),
        ("simultaneous, 1,000 groups, with strata", 3, "questions.simultaneous", 290_000, 10),
    ):
        yield _faster(
            f"{what}, against the release", _case(*case), _released(*case), speed, turns=3
        )
    for what, speed, *case in (
        ("ratings of 200 contestants", 10, "questions.ratings", 200_000, 200, 20_000),
        ("metrics of 100 classes", 5, "questions.metrics", 50_000, 100, 5_000),
        ("200 shares under label shift", 10, "questions.many_shares", 100_000, 200, 5_000, "label"),
    ):
        ours, other = _case(*case), _released(*case, is_slow=True)
        yield _faster(f"{what}, against the release", ours, other, speed)
    case = "questions.many_shares", _MILLION, 200, 5_000, ""
    name = "200 shares, 1 million rows, against the release"
    yield _within_gib(name, _case(*case, is_slow=True), beside=_released(*case, is_slow=True))


def _beside_our_own() -> Iterator[Line]:
    for names in ("integers", "text"):
        clustered = _case("cases.auto_in_clusters", _MILLION, 100_000, names)
        name = f"auto in 100,000 clusters, {names}, against none"
        yield _at_most(name, clustered, _case("cases.auto", _MILLION), 2)
    for features, names in ((0, "integers"), (0, "text"), (10, "integers")):
        grouped = _case("questions.grouped", _MILLION, features, names, "group")
        whole = _case("questions.grouped", _MILLION, features, "integers", "")
        name = f"auto by 1,000 groups, {names}, {features} features, against none"
        yield _at_most(name, grouped, whole, 5)
    for name, work in {
        "metrics of 10 classes": _case("questions.metrics", _MILLION, 10, 1_000),
        "statistic, a ratio": _case("questions.statistic", _MILLION, "mean(a * b) / mean(b)"),
        "statistic, a correlation": _case("questions.statistic", _MILLION, "corr(a, b)"),
    }.items():
        mean = _case("questions.one_feature", _MILLION)
        yield _at_most(f"{name}, against a mean with one feature", work, mean, 5)
    stratified, plain = (_case("questions.simultaneous", 290_000, strata) for strata in (10, 0))
    name = "simultaneous, 1,000 groups, 290,000 rows, with strata"
    yield _at_most(f"{name}, against none", stratified, plain, 3)
    yield _within_gib(name, stratified)


def _ten_times() -> Iterator[Line]:
    for what, rows, case, *arguments in (
        ("the mean", 10 * _MILLION, "cases.mean"),
        ("the regression", _MILLION, "cases.regression"),
        ("auto", _MILLION, "cases.auto"),
        ("a logistic regression", _MILLION, "questions.glm", "logistic", "ppi++"),
        ("a poisson regression", _MILLION, "questions.glm", "poisson", "ppi++"),
        ("a predicted covariate", _MILLION, "questions.predicted_covariate"),
        ("the median", 10 * _MILLION, "questions.median"),
        ("shares", _MILLION, "questions.shares"),
        ("a difference", _MILLION, "questions.difference"),
        ("choose", _MILLION, "questions.choose"),
        ("plan", _MILLION, "questions.plan"),
        ("a weighted mean", 10 * _MILLION, "questions.weighted", "ppi++"),
        ("a clustered mean", _MILLION, "questions.designed", "cluster", "integers"),
        ("a stratified mean", _MILLION, "questions.designed", "strata", "integers"),
        ("a mean with label probabilities", _MILLION, "questions.with_probabilities"),
    ):
        large, small = (_case(case, each, *arguments) for each in (rows, rows // 10))
        yield _at_most(f"ten times the rows of {what}", large, small, 12, 10)
    name = "ten times the trials of a run"
    yield _at_most(name, lambda run: run.trials(20_000), lambda run: run.trials(2_000), 12, 1.1)


def _memory() -> Iterator[Line]:
    def command(run: Setting) -> Cost:
        options = "--outcome=y", "--prediction=f"
        return run.command("-m", "patrees", "mean", run.wide, *options, is_slow=True)

    yield _within_gib("median, auto, N = 10 million", _case("questions.median", 10 * _MILLION))
    yield _within_gib("command line, 10 million rows, 2 of 50 columns", command)
    for method in ("auto", "part"):
        work = _case("cases.categories", 2 * _MILLION, 20_000, method, is_slow=True)
        yield _within_gib(f"{method}, 2 million rows, 900 categories", work)


def _text() -> Iterator[Line]:
    def mean(rows: int, labels: int) -> Measure:
        return _case("texts.mean", rows, labels, is_slow=True)

    name, ours = "text, a million rows", mean(_MILLION, 1_000)
    hashing = _case("texts.hashing", _MILLION, is_slow=True)
    yield _at_most(f"{name}, against HashingVectorizer", ours, hashing, 1.5)
    yield _within_gib(name, ours, 1.5)
    yield _at_most("ten times the rows of text", ours, mean(_MILLION // 10, 1_000), 12)
    yield _at_most("ten times the labels of text", mean(50_000, 20_000), mean(50_000, 2_000), 30)


def _case(case: str, *arguments: object, is_slow: bool = False) -> Measure:
    return lambda run: run.cost(case, *arguments, is_slow=is_slow)


def _released(case: str, *arguments: object, is_slow: bool = False) -> Measure:
    return lambda run: run.released_cost(case, *arguments, is_slow=is_slow)


def _trial(case: str, table: str, n: int, count: int) -> Measure:
    # A job of the pipeline has one thread.
    return lambda run: run.cost(case, getattr(run, table), n, count, threads=1).per(count)


def _faster(
    name: str,
    ours: Measure,
    theirs: Measure,
    speed: float,
    memory: float | None = None,
    turns: int = 1,
) -> Line:
    """A close race takes several `turns`, and shows the median one: a machine's speed drifts."""

    def measure(run: Setting) -> Finding:
        runs = (run.again() if turn else run for turn in range(turns))
        pairs = [(theirs(each), ours(each)) for each in runs]
        other, own = sorted(pairs, key=lambda pair: pair[0].seconds / pair[1].seconds)[turns // 2]
        gain, share = other.seconds / own.seconds, own.mib / other.mib
        is_met = gain >= speed and (memory is None or share <= memory)
        ratio = f"{gain:,.1f}× faster, {share:.2f} of the memory"
        return Finding(str(other), str(own), ratio, is_met)

    target = f"{speed}× faster" if speed > 1 else "no slower"
    return Line(name, target + ("" if memory is None else f", {memory} of the memory"), measure)


def _at_most(
    name: str, more: Measure, less: Measure, time: float, memory: float | None = None
) -> Line:
    def measure(run: Setting) -> Finding:
        small, large = less(run), more(run)
        times, size = large.seconds / small.seconds, large.mib / small.mib
        is_met = times <= time and (memory is None or size <= memory)
        return Finding(str(small), str(large), f"time ×{times:.1f}, memory ×{size:.2f}", is_met)

    return Line(name, f"at most ×{time}" + ("" if memory is None else f", ×{memory}"), measure)


def _within_gib(name: str, work: Measure, gib: float = 1, beside: Measure | None = None) -> Line:
    def measure(run: Setting) -> Finding:
        other = "" if beside is None else str(beside(run))
        return Finding(other, str(work(run)), "", work(run).mib <= 1024 * gib)

    return Line(name, f"at most {gib} GiB", measure)


def _whole_run(target: str, minutes: int) -> Line:
    def measure(run: Setting) -> Finding:
        seconds = run.whole_run(target)
        shown = "{} min {} s".format(*divmod(round(seconds), 60))
        return Finding("", shown, "", seconds <= 60 * minutes)

    return Line(f"the whole of ./run {target}".strip(), f"at most {minutes} min", measure)
