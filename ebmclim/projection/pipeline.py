"""Taking scenarios through the stages, and labelling what comes out."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..datasets import baselines
from ..datasets.baselines import AT_REST, PREINDUSTRIAL
from ..datasets.cf import Contents
from ..defaults import UNCERTAINTIES
from ..errors import EbmclimError, flag, listing, notify, whole_number
from ..models.draws import Draws, concatenated, streams
from ..sources import forcing
from .joining.choice import join_scenarios
from .loading import load_scenarios
from .pooling import Sampler, kinds_of
from .running import Eruptions, Forcing, Period, Run, Runs

LAST_YEAR = 2500
NUMBERS_A_PATH = 20  # About so many numbers are in memory for each scenario and draw in a run.


class Options(NamedTuple):
    """The arguments that every call with scenarios shares. `ebmss.project` describes them."""

    end: int = 2100
    draws: int = 10_000
    uncertainty: object = UNCERTAINTIES
    align: bool = True
    pool: bool = False
    seed: int = 0
    eruptions: bool = False
    baseline: object = None
    from_rest: bool = False


class Pipeline:
    """One call's scenarios, loaded and joined, and ready for the draws to be run under them."""

    def __init__(
        self, ds: xr.Dataset, call: str, scenarios: object, options: Options, stretch: bool = False
    ) -> None:
        """With `stretch`, an `end` that is too early becomes the earliest one allowed."""
        self.options = options
        self.sampler = Sampler(ds, call, options.draws, options.pool, options.seed)
        self.uncertainty = kinds_of(options.uncertainty)
        outlines = list(self.sampler.outlines.values())
        records = [outline.record for outline in outlines]
        self.first_shared_year = max(record.first_year for record in records)
        self.baseline = baselines.checked(options.baseline, self.first_shared_year)

        # A run from rest must get past 1850-1900, which may be its baseline.
        least_end = max(
            record.last_year + 1 if len(record.years) else PREINDUSTRIAL[1] for record in records
        )
        least_end = max(least_end, (self.baseline or PREINDUSTRIAL)[1])
        self.end = whole_number(options.end, "end", 0)
        if stretch:
            self.end = max(self.end, least_end)
        if not least_end <= self.end <= LAST_YEAR:
            raise EbmclimError(f"end is {self.end}. Choose a year from {least_end} to {LAST_YEAR}.")
        self.first_year = self.sampler.earliest(record.first_year for record in records)
        last_recorded_year = self.sampler.earliest(record.last_year for record in records)
        self.years = np.arange(last_recorded_year + 1, self.end + 1)

        self.scenarios = load_scenarios(scenarios)
        self.names = [scenario.name for scenario in self.scenarios]
        self.joined = join_scenarios(
            self.scenarios,
            outlines,
            end=self.end,
            align=flag(options.align, "align"),
            from_rest=flag(options.from_rest, "from_rest"),
        )
        self.volcanic_record, self.volcanic_credit = None, ""
        if flag(options.eruptions, "eruptions"):
            self.volcanic_record, self.volcanic_credit = forcing.eruptions()
        self.baselines = self._baseline_of_each()

    def _baseline_of_each(self) -> list[Period]:
        """The years that each scenario's warming is relative to."""
        record, joined = next(iter(self.joined.items()))
        if self.baseline is not None or len(record.years):
            return [self.baseline or PREINDUSTRIAL] * len(joined)
        each = [PREINDUSTRIAL if scenario.needs_baseline else AT_REST for scenario in joined]
        if len(set(each)) > 1:
            at_rest = [name for name, one in zip(self.names, each, strict=True) if one == AT_REST]
            notify(
                f"Warming under {listing(at_rest)} is relative to the state of rest, and under the "
                "other scenarios to 1850-1900. To compare them, pass baseline=(1850, 1900)."
            )
        return each

    @property
    def baseline_words(self) -> str:
        """What the result is relative to, for its labels."""
        return baselines.in_words(self.baselines)

    def _runs(self, members_draws: Sequence[Draws]) -> Runs:
        """The draws of one or more members, with those of one kind in one run."""
        by_kind = defaultdict(list)
        for member, draws in enumerate(members_draws):
            by_kind[draws.kind].append(member)
        seed = self.sampler.seed
        for_eruptions = streams(seed).eruptions
        runs = []
        for place, members in enumerate(by_kind.values()):
            draws = concatenated([members_draws[member] for member in members])
            eruptions = None
            if self.volcanic_record is not None:
                eruptions = Eruptions.drawn(self.volcanic_record, draws, for_eruptions)
            weather_seed: int | list[int] | None = [seed, 0, place] if place else seed
            if "variability" not in self.uncertainty:
                weather_seed = None
            its_forcing = Forcing.of(self.joined[draws.record], draws, eruptions)
            runs.append(Run(draws, its_forcing, weather_seed, self.baseline))
        in_order = [member for members in by_kind.values() for member in members]
        return Runs(runs, np.repeat(in_order, [members_draws[member].size for member in in_order]))

    def run(self, summarise: Callable[[int, Runs], None], numbers_kept: int = 0) -> None:
        """Call `summarise` with the place of each result in the batch, and with its runs.

        It says how many numbers it keeps for each path, so that too many draws can be refused.
        """
        self.sampler.allow(len(self.names) * (NUMBERS_A_PATH + numbers_kept))
        self.sampler.run(
            lambda member, count, seed: member.draws(count, self.uncertainty, seed),
            lambda place, members_draws: summarise(place, self._runs(members_draws)),
        )

    def _arguments(self) -> str:
        """The call's arguments for the result's history."""
        options = self.options
        words = f"{self.names}, end={self.end}, uncertainty={self.uncertainty}, "
        words += f"align={options.align}, "
        for name in ("eruptions", "baseline", "from_rest"):
            if value := getattr(options, name):
                words += f"{name}={value}, "
        return words

    def result(
        self,
        content: str,
        title: str,
        variables: Contents,
        coords: dict[str, Any],
        years: np.ndarray | None,
    ) -> xr.Dataset:
        """The Dataset for variables whose data are by (place in the batch, *dims)."""
        added = [one.provenance for each in self.joined.values() for one in each]
        credits = [scenario.provenance for scenario in self.scenarios] + added
        attrs = {
            "provenance": "\n".join(dict.fromkeys([*credits, self.volcanic_credit])),
            "uncertainty": " ".join(self.uncertainty) or "none",
        }
        if any(scenario.simulated for scenario in self.scenarios):
            attrs["data_origin"] = "simulated"
        labelled = baselines.variables(self.baselines, ("scenario",), self.sampler.groups)
        result = self.sampler.dataset(
            content,
            title,
            self._arguments(),
            variables | labelled,
            {"scenario": self.names} | coords,
            years,
            **attrs,
        )
        if interpolated := [scenario.name for scenario in self.scenarios if scenario.interpolated]:
            result.attrs["history"] += (
                f"; {listing(interpolated)} interpolated linearly between the years given"
            )
        return result
