"""The [disease] table: stages, how long they last, where they lead and who infects."""

from collections.abc import Container, Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from epiloom._core.errors import suggest
from epiloom.scenario.fields import (
    LONGEST_RUN_DAYS,
    AddsUpToOne,
    Flag,
    Name,
    NonNegative,
    Positive,
    Share,
    Table,
)

MOST_STAGES = 60
FLOW_SERIES = ("new_infections", "new_cases", "new_deaths")

_Days = Annotated[Positive, Field(le=LONGEST_RUN_DAYS)]


def _as_branches(given: Any) -> Any:
    return {given: 1} if isinstance(given, str) else given


class Stage(Table):
    susceptibility: NonNegative = 0
    infectiousness: NonNegative = 0
    days: _Days | None = None
    distribution: Literal["fixed", "exponential", "gamma"] = "exponential"
    shape: Annotated[Positive, Field(ge=0.01, le=1000)] | None = None
    next: Annotated[dict[Name, Share], BeforeValidator(_as_branches), AddsUpToOne] | None = None
    reported: Flag = False
    immune: Flag = False
    dead: Flag = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.days is None) != (self.next is None):
            raise ValueError("a stage that ends needs both `days` and `next`")
        if (self.distribution == "gamma") != (self.shape is not None):
            raise ValueError('`shape` goes with distribution = "gamma", and that needs a `shape`')
        if self.days is None and self.distribution != "exponential":
            raise ValueError("`distribution` has no effect on a stage without `days`")
        if self.immune and (self.days or self.susceptibility or self.infectiousness or self.dead):
            raise ValueError(
                "an immune stage takes no days, susceptibility, infectiousness or `dead`: "
                "[disease.immunity] says how it ends"
            )
        if self.susceptibility and (self.infectiousness or self.dead):
            raise ValueError("a susceptible stage can't also be infectious or dead")
        return self


class Immunity(Table):
    """`lasting` never ends; `full` ends at once after `days`; `fading` declines over them."""

    kind: Literal["lasting", "full", "fading"] = "lasting"
    days: _Days | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind == "lasting" and self.days is not None:
            raise ValueError('lasting immunity has no `days`; choose kind = "full" or "fading"')
        return self

    @property
    def period_days(self) -> float | None:
        return None if self.kind == "lasting" else self.days or 700


class Disease(Table):
    infectivity: Share
    infection_stage: Name
    stages: Annotated[dict[Name, Stage], Field(min_length=2, max_length=MOST_STAGES)]
    immunity: Immunity = Immunity()

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        self.require_stage(self.infection_stage, "infection_stage")
        for name, stage in self.stages.items():
            if name in FLOW_SERIES:
                raise ValueError(f"{name!r} is a series in the results; rename the stage")
            for target in stage.next or ():
                self.require_stage(target, f"stages.{name}.next")
        return self

    @model_validator(mode="after")
    def _check_course(self) -> Self:
        if not any(stage.susceptibility for stage in self.stages.values()):
            raise ValueError("nobody can be infected: give one stage susceptibility = 1")
        if self.infection_stage not in self.infected_stages:
            raise ValueError(
                f"infection_stage {self.infection_stage!r} must be infectious or have a `next`, "
                "and can't be susceptible"
            )
        if self.immunity.period_days and not any(s.immune for s in self.stages.values()):
            raise ValueError("`immunity` has no effect: no stage has immune = true")
        return self

    @model_validator(mode="after")
    def _check_reports(self) -> Self:
        for name in self.reported_stages:
            onward = self._infected_from([name])
            later = [target for stage in onward for target in self.stages[stage].next or ()]
            if twice := [target for target in later if target in self.reported_stages]:
                raise ValueError(
                    f"a case would be reported twice, in {name!r} and then in {twice[0]!r}: "
                    "mark only the stage in which it is first reported"
                )
        return self

    def require_stage(self, name: str, key: str) -> None:
        if name not in self.stages:
            raise ValueError(f"{key} names no stage: {name!r}. {suggest(name, self.stages)}")

    @property
    def susceptible_stage(self) -> str:
        """Where people start, and where they return when immunity ends."""
        return next(name for name, stage in self.stages.items() if stage.susceptibility)

    @property
    def infected_stages(self) -> tuple[str, ...]:
        """The stages from infection up to recovery or death, in the order they are reached."""
        return self._infected_from([self.infection_stage])

    @property
    def unnoticed_stages(self) -> tuple[str, ...]:
        """The infected stages that one can be in without having been reported."""
        return self._infected_from([self.infection_stage], avoiding=self.reported_stages)

    @property
    def reported_stages(self) -> tuple[str, ...]:
        """Entering one of these makes a case. If none is marked, every infection is one."""
        marked = tuple(name for name, stage in self.stages.items() if stage.reported)
        return marked or (self.infection_stage,)

    def _infected_from(
        self, first: Iterable[str], avoiding: Container[str] = ()
    ) -> tuple[str, ...]:
        found: list[str] = []
        waiting = list(first)
        while waiting:
            name = waiting.pop(0)
            stage = self.stages[name]
            is_settled = not stage.next and not stage.infectiousness
            if not (name in found or name in avoiding or stage.susceptibility or is_settled):
                found.append(name)
                waiting.extend(stage.next or ())
        return tuple(found)
