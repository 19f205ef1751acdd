"""The `[calibration]` table of a bench file: what the live procedure is to observe."""

import math
from itertools import combinations
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from trunnion.drivers.base import Switch
from trunnion.readings.angles import AngleUnit

MAX_SETTINGS = 360


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class PlannedCollimator(_Table):
    name: str = Field(pattern=r"^\S(.{0,38}\S)?$")
    direction_deg: float = Field(ge=-360, le=360)
    """Clockwise from any zero that the collimators share. It need only be within the direction tolerance."""
    zenith_deg: float = Field(default=90.0, ge=5, le=175)


class Tolerances(_Table):
    """What a pointing is checked against as soon as it is made."""

    setting_deg: float = Field(default=3.0, gt=0, le=180)
    direction_deg: float = Field(default=1.0, gt=0, le=45)
    face_arcsec: float = Field(default=60.0, gt=0)
    index_arcsec: float = Field(default=60.0, gt=0)
    angle_arcsec: float = Field(default=30.0, gt=0)
    drum_arcsec: float = Field(default=1.5, gt=0)


class CalibrationPlan(_Table):
    instrument: str = ""
    mode: Literal["motorised", "manual", "typed"] = "manual"
    collimators: tuple[PlannedCollimator, ...] = Field(min_length=2, max_length=24)
    settings: int | tuple[float, ...] = 12
    """How many circle settings, or the settings themselves in degrees."""
    faces: Literal[1, 2] = 2
    repeats: int = Field(default=1, ge=1, le=20)
    max_order: int = Field(default=6, ge=1, le=60)
    unit: AngleUnit | None = None
    """What a typed plain number means."""
    double_drum: bool = False
    tolerances: Tolerances = Tolerances()
    switches: dict[Switch, bool] = Field(default_factory=dict)

    @field_validator("settings", mode="before")
    @classmethod
    def _check_settings(cls, settings: object) -> object:
        if isinstance(settings, list | tuple) and all(type(value) in (int, float) for value in settings):
            if not all(0 <= value < 360 for value in settings):
                raise ValueError("each setting must be from 0 to below 360 degrees")
            count = len(settings)
        elif type(settings) is int:
            count = settings
        else:
            raise ValueError("give a whole number of settings, or a list of degrees")
        if not 1 <= count <= MAX_SETTINGS:
            raise ValueError(f"there must be 1 to {MAX_SETTINGS} settings")
        return settings

    @model_validator(mode="after")
    def _check_mode(self) -> Self:
        if self.mode != "typed" and not self.instrument:
            raise ValueError('name the instrument to read with instrument = "...", or set mode = "typed"')
        if self.mode == "typed" and self.switches:
            raise ValueError("switches cannot be set in typed mode; set them on the instrument")
        if self.mode != "typed" and (self.double_drum or self.unit):
            raise ValueError('double_drum and unit describe typed readings, and need mode = "typed"')
        return self

    @model_validator(mode="after")
    def _check_collimators(self) -> Self:
        for one, other in combinations(self.collimators, 2):
            if one.name == other.name:
                raise ValueError(f"two collimators are named {one.name!r}")
            apart_deg = max(
                abs(math.remainder(one.direction_deg - other.direction_deg, 360)),
                abs(one.zenith_deg - other.zenith_deg),
            )
            if apart_deg <= 2 * self.tolerances.direction_deg:
                raise ValueError(
                    f"collimators {one.name!r} and {other.name!r} are too close to be told apart; "
                    "correct their directions or lower tolerances.direction_deg"
                )
        return self
