"""Taking scenarios through the stages, and labelling what comes out."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..datasets import baselines
from ..datasets.baselines import AT_REST, PREINDUSTRIAL
from ..datasets.cf import Contents
from ..datasets.scenarios import Failure, Scenario, report_failures
from ..defaults import UNCERTAINTIES
from ..errors import EbmclimError, flag, listing, notify, whole_number
from ..models.draws import Draws, concatenated, streams
from ..runtime.parallel import for_each, thread_count
from ..sources import forcing
from .emitting.coupling import Coupling, Past, drawn_cycle
from .joining.choice import join_scenarios
from .loading import load_scenarios
from .pooling import Sampler, kinds_of
from .running import Eruptions, Forcing, Period, Run, Runs

LAST_YEAR = 2500
NUMBERS_A_PATH = 20  # About so many numbers are in memory for each scenario and draw in a run.
PATHS_AT_ONCE = 40_000  # Scenarios are run in chunks of about so many paths, each on one thread.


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
    is_chunk: bool = False  # whether these are only some of the scenarios of a lazy result

    def sampler(self, ds: xr.Dataset, call: str) -> Sampler:
        return Sampler(ds, call, self.draws, self.pool, self.seed)


class _Prepared(NamedTuple):
    """Draws of one kind, with all that is the same under every scenario."""

    draws: Draws
    eruptions: Eruptions | None
    weather_seed: int | list[int] | None
    carbon: Past | None


class Pipeline:
    """One call's scenarios, loaded and joined, and ready for the draws to be run under them."""

    def __init__(
        self, sampler: Sampler, scenarios: object, options: Options, stretch: bool = False
    ) -> None:
        """With `stretch`, an `end` that is too early becomes the earliest one allowed."""
        self.options = options
        self.sampler = sampler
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

        loaded = load_scenarios(scenarios, self.end)
        self.names = [scenario.name for scenario in loaded]
        # The scenarios that can be used, and their places among the names.
        self.scenarios = [one for one in loaded if isinstance(one, Scenario)]
        self.places = np.flatnonzero([isinstance(one, Scenario) for one in loaded])
        self._report([one for one in loaded if isinstance(one, Failure)])
        self.has_emissions = any(scenario.carbon for scenario in self.scenarios)
        if self.has_emissions and options.from_rest:
            raise EbmclimError(
                "from_rest=True cannot be used with emissions, which always follow history. Leave "
                "it out."
            )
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

    def _report(self, failures: list[Failure]) -> None:
        if failures and not self.scenarios and not self.options.is_chunk:
            raise EbmclimError(f"In the scenario {failures[0].name!r}, {failures[0].reason}")
        report_failures(dict(failures), len(self.names))

    def _baseline_of_each(self) -> list[Period]:
        """The years that each scenario's warming is relative to."""
        record, joined = next(iter(self.joined.items()))
        if self.baseline is not None or len(record.years):
            return [self.baseline or PREINDUSTRIAL] * len(self.names)
        each = [PREINDUSTRIAL] * len(self.names)
        for place, scenario in zip(self.places, joined, strict=True):
            each[place] = PREINDUSTRIAL if scenario.needs_baseline else AT_REST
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

    def threshold_axis(self, thresholds: np.ndarray) -> xr.Variable:
        long_name = f"warming relative to {self.baseline_words}"
        return xr.Variable("threshold", thresholds, {"long_name": long_name})

    def _prepared(self, members_draws: Sequence[Draws]) -> tuple[list[_Prepared], np.ndarray]:
        """The draws of one or more members by kind, and for each draw the number of its member."""
        by_kind = defaultdict(list)
        for member, draws in enumerate(members_draws):
            by_kind[draws.kind].append(member)
        seed = self.sampler.seed
        generators = streams(seed)
        for_carbon = generators.carbon if "parameters" in self.uncertainty else None
        prepared = []
        for place, members in enumerate(by_kind.values()):
            draws = concatenated([members_draws[member] for member in members])
            eruptions, carbon = None, None
            if self.volcanic_record is not None:
                eruptions = Eruptions.drawn(self.volcanic_record, draws, generators.eruptions)
            if self.has_emissions:
                carbon = Past.of(draws, drawn_cycle(draws.size, for_carbon))
            weather_seed: int | list[int] | None = [seed, 0, place] if place else seed
            if "variability" not in self.uncertainty:
                weather_seed = None
            prepared.append(_Prepared(draws, eruptions, weather_seed, carbon))
        in_order = [member for members in by_kind.values() for member in members]
        return prepared, np.repeat(in_order, [members_draws[member].size for member in in_order])

    def _run(self, prepared: _Prepared, chunk: np.ndarray) -> Run:
        """Draws of one kind under those of the usable scenarios that have these places."""
        draws = prepared.draws
        joined = [self.joined[draws.record][place] for place in chunk]
        scenarios = [self.scenarios[place] for place in chunk]
        coupling = None
        if scenarios[0].carbon and prepared.carbon:
            coupling = Coupling.of(scenarios, draws, prepared.carbon, self.options.align)
        its_forcing = Forcing.of(joined, draws, prepared.eruptions)
        return Run(draws, its_forcing, prepared.weather_seed, self.baseline, coupling)

    def _chunks(self) -> list[np.ndarray]:
        """Places among the usable scenarios. No chunk has both emissions and forcing."""
        is_emitted = np.array([scenario.carbon is not None for scenario in self.scenarios], bool)
        largest = max(1, PATHS_AT_ONCE // self.sampler.draws)
        chunks = []
        for places in (np.flatnonzero(is_emitted), np.flatnonzero(~is_emitted)):
            chunks += np.array_split(places, -(-len(places) // largest)) if len(places) else []
        return chunks

    def run(self, summarise: Callable[[int, Runs], None], numbers_kept: int = 0) -> None:
        """Call `summarise` with the place of each result in the batch, and with its runs.

        It is called for each chunk of scenarios, on several threads. It says how many numbers it
        keeps for each path, so that too many draws can be refused.
        """
        chunks = self._chunks()
        scenarios_at_once = sum(map(len, chunks[: thread_count()]))
        self.sampler.allow(scenarios_at_once * (NUMBERS_A_PATH + numbers_kept))

        def run_all_scenarios(place: int, members_draws: Sequence[Draws]) -> None:
            prepared, member_index = self._prepared(members_draws)

            def run_chunk(number: int) -> None:
                runs = [self._run(one, chunks[number]) for one in prepared]
                summarise(place, Runs(runs, member_index, self.places[chunks[number]]))

            for_each(run_chunk, len(chunks), thread_count(), "Projecting")

        self.sampler.run(
            lambda member, count, seed: member.draws(count, self.uncertainty, seed),
            run_all_scenarios,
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

    def _origin(self) -> dict[str, str]:
        """The attributes that say where the scenarios and the spread come from."""
        added = [one.provenance for each in self.joined.values() for one in each]
        credits = [scenario.provenance for scenario in self.scenarios] + added
        attrs = {
            "provenance": "\n".join(dict.fromkeys([*credits, self.volcanic_credit])),
            "uncertainty": " ".join(self.uncertainty) or "none",
        }
        if any(scenario.simulated for scenario in self.scenarios):
            attrs["data_origin"] = "simulated"
        return attrs

    def result_over_all_scenarios(
        self,
        content: str,
        title: str,
        arguments: str,
        variables: Contents,
        coords: dict[str, Any],
        **added_attrs: str,
    ) -> xr.Dataset:
        """As `result`, for one that has no dimension of scenarios or of time."""
        labelled = baselines.variables(self.baselines[:1], (), self.sampler.groups)
        attrs = self._origin() | added_attrs
        return self.sampler.dataset(
            content, title, arguments, variables | labelled, coords, None, **attrs
        )

    def result(
        self,
        content: str,
        title: str,
        variables: Contents,
        coords: dict[str, Any],
        years: np.ndarray | None,
    ) -> xr.Dataset:
        """The Dataset for variables whose data are by (place in the batch, *dims)."""
        if self.has_emissions:
            words = {one.name: one.carbon.harmonisation for one in self.scenarios if one.carbon}
            by_scenario = [words.get(name, "") for name in self.names]
            coords = coords | {"harmonisation": xr.Variable("scenario", by_scenario)}
        labelled = baselines.variables(self.baselines, ("scenario",), self.sampler.groups)
        result = self.sampler.dataset(
            content,
            title,
            self._arguments(),
            variables | labelled,
            {"scenario": self.names} | coords,
            years,
            **self._origin(),
        )
        if interpolated := [scenario.name for scenario in self.scenarios if scenario.interpolated]:
            result.attrs["history"] += (
                f"; {listing(interpolated)} interpolated linearly between the years given"
            )
        return result
