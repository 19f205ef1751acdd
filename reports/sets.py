"""The reduction of two-face sets, as a report and as data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING

from trunnion.analysis.theodolite.estimates import Scatter
from trunnion.analysis.theodolite.observations import Observations
from trunnion.analysis.theodolite.outliers import Sight
from trunnion.analysis.theodolite.precision import PrecisionTest, precision_tests
from trunnion.analysis.theodolite.sets import Reduction, Station, TargetMean
from trunnion.analysis.theodolite.summaries import Summary, outlier_summary
from trunnion.readings.angles import AngleUnit, format_angle, format_dms
from trunnion.readings.text import counted
from trunnion.reports.document import Paragraph, Part, Plot, Report, Table, number
from trunnion.reports.theodolite_parts import (
    chance,
    outlier_table,
    outlier_verdict,
    unpaired_warning,
    warnings,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLE = "Reduction of two-face sets"
_MOST_LABELS = 40


@dataclass(frozen=True)
class StatedPrecision:
    """Of one value observed in both faces; with `dof` if it is itself a measurement."""

    hz_arcsec: float | None = None
    v_arcsec: float | None = None
    dof: int | None = None

    def tests(self, source: Station | Reduction) -> list[tuple[str, PrecisionTest]]:
        return [
            (quantity, test)
            for quantity, scatter, stated in (
                ("hz", source.hz, self.hz_arcsec),
                ("v", source.v, self.v_arcsec),
            )
            for test in precision_tests(scatter, stated, self.dof)
        ]


def no_sets_message(observations: Observations) -> str:
    count = counted(len(observations.pointings), "reading")
    return f"No sets: the file has {count}, and no target was observed in both faces."


def sets_report(
    reduction: Reduction, observations: Observations, stated: StatedPrecision, unit: AngleUnit | None = None
) -> Report:
    if not reduction.stations:
        advice = Paragraph(
            "A set needs each target under one name in face I and in face II, where V is above 180°."
        )
        return Report(
            _TITLE, no_sets_message(observations), [*warnings(observations.warnings), advice], sound=False
        )
    parts = [
        *warnings(_warnings(reduction, observations)),
        *outlier_table(reduction.outliers),
        _stations_table(reduction),
        *_tests_table(reduction, stated),
        Plot(
            "Residuals",
            partial(_draw_residuals, reduction.stations),
            "Each two-face value less its mean.",
            4.0,
        ),
        *(_means_table(station, unit) for station in reduction.stations),
    ]
    passed = all(test.passed for _, test in stated.tests(reduction))
    sound = passed and all(outlier.dropped for outlier in reduction.outliers)
    return Report(_TITLE, _verdict(reduction, stated), parts, sound)


def sets_data(reduction: Reduction, observations: Observations, stated: StatedPrecision) -> Summary:
    return {
        "stations": [
            {
                "name": station.name,
                **_precision_data(station, stated),
                "sets": station.sets,
                "instrument_height_m": station.instrument_height_m,
                "mean_half_difference": station.mean_half_difference_arcsec,
                "mean_index": station.mean_index_arcsec,
                "targets": [_target_data(target) for target in station.targets],
                "outliers": [outlier_summary(outlier) for outlier in station.outliers],
            }
            for station in reduction.stations
        ],
        "pooled": _precision_data(reduction, stated),
        "readings": len(observations.pointings),
        "unpaired": [asdict(Sight.of(pointing)) for pointing in reduction.unpaired],
        "warnings": _warnings(reduction, observations)
        if reduction.stations
        else [*observations.warnings, no_sets_message(observations)],
    }


def _precision_data(source: Station | Reduction, stated: StatedPrecision) -> Summary:
    return {
        "s_hz": source.hz.sigma,
        "s_v": source.v.sigma,
        "dof_hz": source.hz.dof,
        "dof_v": source.v.dof,
        "s_hz_interval95": source.hz.sigma_interval95,
        "s_v_interval95": source.v.sigma_interval95,
        "tests": [
            {
                "quantity": quantity,
                "kind": test.kind,
                "stated": test.stated_arcsec,
                "lowest": test.lowest_arcsec,
                "highest": test.highest_arcsec,
                "p_value": test.p_value,
                "passed": test.passed,
            }
            for quantity, test in stated.tests(source)
        ],
    }


def _target_data(target: TargetMean) -> Summary:
    return {
        "name": target.name,
        "direction_deg": math.degrees(target.direction_rad),
        "zenith_deg": target.zenith_rad and math.degrees(target.zenith_rad),
        "reduced_deg": target.reduced_rad and math.degrees(target.reduced_rad),
        "sigma_direction": target.sigma_direction_arcsec,
        "sigma_zenith": target.sigma_zenith_arcsec,
        "sigma_reduced": target.sigma_reduced_arcsec,
        "slope_m": target.slope_m,
        "sigma_slope_m": target.sigma_slope_m,
        "target_height_m": target.target_height_m,
        "sets": target.sets,
    }


def _warnings(reduction: Reduction, observations: Observations) -> list[str]:
    own = [
        f"{_name(station)}: {text}" if station.name else text
        for station in reduction.stations
        for text in station.warnings
    ]
    return [*observations.warnings, *unpaired_warning(reduction.unpaired), *own]


def _verdict(reduction: Reduction, stated: StatedPrecision) -> str:
    count = (
        f"{counted(sum(station.sets for station in reduction.stations), 'set')} at "
        f"{counted(len(reduction.stations), 'station')}."
    )
    precisions = [
        f"{scatter.sigma:.2f}″ for {name}"
        for name, scatter in (("a direction", reduction.hz), ("a zenith angle", reduction.v))
        if scatter.sigma is not None
    ]
    if not precisions:
        return f"{count} Nothing was repeated, so there is no precision to give and no check for blunders."
    sentences = [
        count,
        f"In both faces, the standard deviation is {' and '.join(precisions)}.",
        outlier_verdict(reduction.outliers),
    ]
    tests = [test for _, test in stated.tests(reduction)]
    if any(not test.passed and test.kind == "chi-square" for test in tests):
        sentences.append("The precision is worse than stated.")
    elif tests:
        sentences.append(
            "The stated precision is met"
            + ("." if all(test.passed for test in tests) else ", but the F test finds the two different.")
        )
    return " ".join(sentences)


def _name(station: Station) -> str:
    return f"Station {station.name}" if station.name else "Station"


def _stations_table(reduction: Reduction) -> Table:
    def precision(scatter: Scatter) -> list[str]:
        return [number(scatter.sigma), str(scatter.dof)]

    rows = [
        [
            station.name or "-",
            str(len(station.targets)),
            str(station.sets),
            *precision(station.hz),
            *precision(station.v),
            number(station.mean_half_difference_arcsec, "+.3f"),
            number(station.mean_index_arcsec, "+.3f"),
        ]
        for station in reduction.stations
    ]
    if len(rows) > 1:
        rows.append(["Pooled", "", "", *precision(reduction.hz), *precision(reduction.v), "", ""])
    return Table(
        "Precision",
        ["Station", "Targets", "Sets", "s Hz (″)", "dof", "s V (″)", "dof", "Mean c (″)", "Mean i (″)"],
        rows,
        note="Each s is that of one value observed in both faces. c is half the face difference in Hz "
        "and i the index error, both signed as what they add to a face I reading.",
    )


def _tests_table(reduction: Reduction, stated: StatedPrecision) -> Iterator[Part]:
    sources: list[tuple[str, Station | Reduction]] = [
        (station.name or "-", station) for station in reduction.stations
    ]
    rows = [
        [
            name,
            quantity.capitalize(),
            test.kind,
            number(test.measured_arcsec),
            number(test.stated_arcsec),
            f"{test.lowest_arcsec:.3f} to {test.highest_arcsec:.3f}",
            chance(test.p_value),
            "passed" if test.passed else "FAILED",
        ]
        for name, source in sources + ([("Pooled", reduction)] if len(sources) > 1 else [])
        for quantity, test in stated.tests(source)
    ]
    if rows:
        header = ["Station", "Angle", "Test", "s (″)", "Stated (″)", "Accepted (″)", "p", "Result"]
        yield Table("Tests against the stated precision, at 95 %", header, rows, "lllrrrrl")


def _means_table(station: Station, unit: AngleUnit | None) -> Table:
    def angle(angle_rad: float | None) -> str:
        if angle_rad is None:
            return "n/a"
        return format_dms(angle_rad, 2) if unit in (None, AngleUnit.DMS) else format_angle(angle_rad, unit)

    targets = station.targets
    columns = {
        "Target": [target.name for target in targets],
        "Sets": [str(target.sets) for target in targets],
        "Direction": [angle(target.direction_rad) for target in targets],
        "σ Hz (″)": [number(target.sigma_direction_arcsec, ".2f") for target in targets],
        "From the first": [angle(target.reduced_rad) for target in targets],
        "Zenith angle": [angle(target.zenith_rad) for target in targets],
        "σ V (″)": [number(target.sigma_zenith_arcsec, ".2f") for target in targets],
        "Slope (m)": [number(target.slope_m, ".4f") for target in targets],
        "σ (mm)": [number(target.sigma_slope_m and target.sigma_slope_m * 1e3, ".2f") for target in targets],
    }
    shown = {name: cells for name, cells in columns.items() if name == "Target" or set(cells) != {"n/a"}}
    return Table(
        f"{_name(station)}: means and their standard errors",
        list(shown),
        list(zip(*shown.values(), strict=True)),
    )


def _draw_residuals(stations: Sequence[Station], figure: "Figure") -> None:
    """A column of dots for each station, or for each set when there is one station."""
    columns: dict[tuple[int, str], list[tuple[float, float | None]]] = {}
    for place, station in enumerate(stations):
        for residual in station.residuals:
            label = station.name if len(stations) > 1 else residual.set
            columns.setdefault((place, label), []).append((residual.hz_arcsec, residual.v_arcsec))
    names = (
        ["Direction (″)", "Zenith angle (″)"]
        if any(station.v.dof for station in stations)
        else ["Direction (″)"]
    )
    for which, (name, [axes]) in enumerate(
        zip(names, figure.subplots(len(names), sharex=True, squeeze=False), strict=True)
    ):
        dots = [(place, pair[which]) for place, pairs in enumerate(columns.values()) for pair in pairs]
        axes.plot(*zip(*dots, strict=True), "o", markersize=3, alpha=0.6)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set_ylabel(name)
    step = math.ceil(len(columns) / _MOST_LABELS)
    axes.set_xticks(
        range(0, len(columns), step),
        [label for _, label in columns][::step],
        rotation=90 if len(columns) > 12 else 0,
    )
    axes.set_xlabel("Station" if len(stations) > 1 else "Set")
