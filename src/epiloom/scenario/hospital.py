"""The [hospital] table: who is admitted, for how long, what they use, and what there is."""

from typing import Annotated

from pydantic import Field

from epiloom.scenario.fields import Name, NonNegative, Number, Share, Table

_Stay = Annotated[Number, Field(ge=1, le=365)]


class Hospital(Table):
    admitted_share: Share = 0.05  # of reported cases
    admission_delay_days: Annotated[NonNegative, Field(le=60)] = 3
    stay_days: _Stay = 10
    icu_share: Share = 0.15  # of admissions
    icu_stay_days: _Stay = 8
    ventilated_share: Share = 0.5  # of those in intensive care
    ventilation_days: _Stay = 7
    inpatients: NonNegative | None = None  # on day 0
    capacity: dict[Name, NonNegative] = Field(default_factory=dict)  # by resource
