"""Print ebmclim's speed as ratios to a peer, whose runs take turns with ours.

python benchmarks/speed.py [--against CHECKOUT]
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import layered_peer
import numpy as np
import peer

import ebmclim
from ebmclim.estimation.emulator.search import default_starts
from ebmclim.estimation.fit.elements import Fitted
from ebmclim.estimation.posterior.elements import elements_of
from ebmclim.estimation.posterior.evidence import evidence_of
from ebmclim.estimation.posterior.inference import Problem
from ebmclim.models.two_layer import parameters, system
from ebmclim.models.two_layer.tuned.optimiser import cost
from ebmclim.models.two_layer.tuned.starts import default_frame
from ebmclim.sources import catalog
from ebmclim.statespace.kalman import run_filter

SCENARIOS = list(catalog.page("forcing")["scenarios"])
FIT = "ebmclim.load().ebmss.fit()"
Work = Callable[[], Any]


def seconds(work: Work, repeats: int = 1) -> float:
    """The median time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def ratios(first: Work, second: Work, turns: int, repeats: int = 1, scale: float = 1) -> str:
    """The first's time over the second's, so that a busy spell on the machine slows both."""
    return spread([scale * seconds(first) / seconds(second, repeats) for _ in range(turns)])


def spread(found: Any) -> str:
    three = np.quantile(found, [0.5, 0, 1])
    return "{} ({}–{})".format(*(f"{r:.3g}" if r < 100 else f"{r:.0f}" for r in three))


def python(*arguments: str, **options: Any) -> str:
    command = [sys.executable, "-W", "ignore", *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def memory(code: str) -> str:
    """The peak resident size of a new process that runs the code. Linux only."""
    status = python("-c", f"import ebmclim; {code}; print(open('/proc/self/status').read())")
    return f"{int(status.split('VmHWM:')[1].split()[0]) * 1024 / 1e9:.2f} GB"


def row(work: str, measured: str) -> None:
    print(f"| {work} | {measured} |", flush=True)


def of_fits(fit: Any, slow: Work) -> None:
    faster = ratios(slow, lambda: ebmclim.load().ebmss.fit(), 9, 100)
    row("`load().ebmss.fit()`", f"{faster} times as fast")
    records = fit.ebmss.simulate(1000)
    faster = ratios(slow, lambda: records.ebmss.fit(threads=2), 5, scale=1000)
    used = memory(f"{FIT}.ebmss.simulate(1000).ebmss.fit(threads=2)")
    row("A batch of 1,000 fits on two cores", f"{faster} times as fast a fit, {used}")
    took = ratios(lambda: fit.ebmss.project(SCENARIOS), slow, 3)
    used = memory(f"{FIT}.ebmss.project({SCENARIOS}, end=2500)")
    row("A fit's 12 scenarios × 10,000 draws to 2100", f"{took} peer fits; to 2500, {used}")
    _, record, theta, _, held, *_ = Fitted.of(fit, "benchmark").single("benchmark")
    frame = default_frame(record, held)
    x = np.zeros(frame.slot.max() + 1)
    nudged = parameters.named(np.tile(theta[:, None], len(x) + 1), record)
    slower = ratios(
        lambda: run_filter(system.system(nudged, record), system.observed(record)),
        lambda: cost(x, frame, record),
        15,
        50,
    )
    row("The paper's likelihood and gradient by the general filter", f"{slower} times as slow")


def of_posteriors(slow: Work) -> None:
    ds = ebmclim.load("full-record")
    post = ds.ebmss.posterior(threads=2)
    took = ratios(lambda: ds.ebmss.posterior(threads=2), slow, 5)
    used = memory("ebmclim.load('full-record').ebmss.posterior(threads=2)")
    checks = f"R-hat {post.r_hat:.3f} and {post.effective_draws:.0f} effective draws of ECS"
    row("`posterior()` on two cores", f"{took} peer fits, {used}, for {checks}")
    more = ratios(lambda: ds.ebmss.posterior(draws=10_000), ds.ebmss.posterior, 1)
    row("Ten times the draws", f"{more.split()[0]} times as long")
    (element,) = elements_of(post)[2]
    evidence = evidence_of(element.record)
    repeated = {
        n: np.concatenate([v] * 10) for n, v in evidence._asdict().items() if n != "components"
    }
    problems = [Problem(one, element.priors) for one in (evidence._replace(**repeated), evidence)]
    x, rng = np.zeros((2048, len(problems[0].sampled))), np.random.default_rng(0)
    longer = ratios(*(lambda one=one: one.density(x, rng, 2) for one in problems), 3)
    row("Its density for ten times the years", f"{longer} times as long")


def of_emulators() -> None:
    runs = ebmclim.load("abrupt-4xCO2")
    ours = runs.ebmss.emulate(threads=2)
    best = ours.log_likelihood - layered_peer.PENALTY * ours.heat_capacity[:, -1] ** 2
    times, gaps = [], []
    for n in range(3, 66, 6):
        run = runs.isel(run=n)
        starts = np.exp(default_starts(np.c_[run.gmst, run.energy_imbalance][..., None], 3)[:, 0])
        took = seconds(lambda: runs.ebmss.emulate(threads=2)) / 66
        begun = time.perf_counter()
        gaps.append([float(best[n]) - layered_peer.fit(run, start) for start in starts])
        times.append((time.perf_counter() - begun) / took)
    row("`emulate()` of 66 runs on two cores", f"{spread(times)} times as fast a fit")
    row("The same, if the peer has only one of the three starts", spread(np.divide(times, 3)))
    short = (np.array(gaps) > 0.01).sum()
    row("Starts from which the peer fails or ends lower", f"{short} of {np.size(gaps)}")
    row("Runs in which it ends higher", f"{(np.min(gaps, axis=1) < -0.01).sum()} of {len(gaps)}")


def first_demo(checkout: Path) -> None:
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty, "PYTHONPATH": str(checkout)}
        python("-m", "ebmclim", "demo", cwd=empty, env=environment)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="a checkout whose first demo is timed too")
    against = parser.parse_args().against
    warnings.simplefilter("ignore", ebmclim.EbmclimWarning)
    ds = ebmclim.load()
    fit = ds.ebmss.fit()
    theirs, ours = peer.fit(ds), float(fit.log_likelihood)
    at_ours = theirs.model.loglike(fit.ebmss.summary().estimate.drop(["ecs", "tcr"]).to_numpy())
    if abs(at_ours - ours) > 0.01 or theirs.llf > ours + 0.01:
        sys.exit("The peer has another likelihood or a better optimum. Times cannot be compared.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"A peer fit takes {seconds(lambda: peer.fit(ds), 3):.2f} s, ", end="")
    print(f"and ends {ours - theirs.llf:.3f} below our log-likelihood.\n")
    print("| Work | Median (range) |\n|---|---|")
    of_fits(fit, lambda: peer.fit(ds))
    of_posteriors(lambda: peer.fit(ds))
    of_emulators()
    took = ratios(*(lambda n=n: python("-c", f"import {n}") for n in ("ebmclim", "xarray")), 9)
    row("`import ebmclim`", f"{took} times `import xarray`")
    if against:
        here = Path(ebmclim.__file__).parents[1]
        took = ratios(lambda: first_demo(here), lambda: first_demo(against.resolve()), 3)
        row("The first demo, which compiles", f"{took} times that of {against.name}")


if __name__ == "__main__":
    main()
