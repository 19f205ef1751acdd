from .acquisition.replay import replay_log
from .acquisition.rerun import logged_pointings, read_samples
from .analysis.network.accuracy import Accuracy, Sigma
from .analysis.network.adjust import adjust
from .analysis.network.conditions.method import adjust_by_conditions
from .analysis.network.deformation.displacements import find_deformation
from .analysis.network.fitting import fit_to_control
from .analysis.theodolite.axes import fit_axes
from .analysis.theodolite.circle import fit_circle
from .analysis.theodolite.comparison import compare_calibrations
from .analysis.theodolite.planner import plan_calibration
from .analysis.theodolite.sets import reduce_sets
from .analysis.vector.allan import channel_noise
from .analysis.vector.calibrate import CalibrationOptions, calibrate_head
from .analysis.vector.design import design_head
from .analysis.vector.outcome import monitor_readings
from .analysis.vector.rating import rate_head
from .analysis.vector.recovery import recover
from .drivers.base import (
    Acknowledge,
    Driver,
    DriverOptions,
    Facts,
    Line,
    Notice,
    Reply,
    Request,
    TheodoliteDriver,
)
from .formats.calibration_file import load_calibration
from .formats.capture_file import Capture
from .formats.head_file import load_head
from .formats.network_file import FieldOptions, read_network
from .formats.pointings_file import read_pointings
from .formats.points_table import read_points_table
from .readings.angles import AngleUnit
from .readings.errors import InputError, InstrumentError, TrunnionError, UndeterminedError
from .readings.events import Event
from .readings.pointings import AngleReading, Pointing
from .readings.samples import AxisFlag, SampleBlock

__version__: str
__all__ = [
    "Accuracy",
    "Acknowledge",
    "AngleReading",
    "AngleUnit",
    "AxisFlag",
    "CalibrationOptions",
    "Capture",
    "Driver",
    "DriverOptions",
    "Event",
    "Facts",
    "FieldOptions",
    "InputError",
    "InstrumentError",
    "Line",
    "Notice",
    "Pointing",
    "Reply",
    "Request",
    "SampleBlock",
    "Sigma",
    "TheodoliteDriver",
    "TrunnionError",
    "UndeterminedError",
    "adjust",
    "adjust_by_conditions",
    "calibrate_head",
    "channel_noise",
    "compare_calibrations",
    "design_head",
    "find_deformation",
    "fit_axes",
    "fit_circle",
    "fit_to_control",
    "load_calibration",
    "load_head",
    "logged_pointings",
    "monitor_readings",
    "plan_calibration",
    "rate_head",
    "read_network",
    "read_pointings",
    "read_points_table",
    "read_samples",
    "recover",
    "reduce_sets",
    "replay_log",
]
