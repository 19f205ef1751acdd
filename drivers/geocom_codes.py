"""GeoCOM's procedure numbers and return codes."""

from enum import IntEnum


class Rpc(IntEnum):
    """Named as in Leica's manuals, without the subsystem."""

    NULL_PROC = 0
    GET_ANGLE1 = 2003
    SET_INCLINE_SWITCH = 2006
    GET_INCLINE_SWITCH = 2007
    DO_MEASURE = 2008
    GET_ANG_SWITCH = 2014
    SET_ANG_SWITCH = 2016
    GET_ANGLE5 = 2107
    GET_SIMPLE_MEA = 2108
    QUICK_DIST = 2117
    GET_FULL_MEAS = 2167
    GET_INSTRUMENT_NO = 5003
    GET_INSTRUMENT_NAME = 5004
    GET_DATE_TIME = 5008
    GET_INT_TEMP = 5011
    GET_SW_VERSION = 5034
    GET_DEVICE_CONFIG = 5035
    MAKE_POSITIONING = 9027
    MEAS_DISTANCE_ANGLE = 17017


MALFORMED = 3074
DAMAGED = 3102
NO_CHECKSUMS = 3110
WITH_DISTANCE = frozenset({0, 1283, 1284})
WITH_ANGLES = WITH_DISTANCE | {1285, 1288, 1289}
FULLY_CORRECTED = frozenset({0, 1285})
WORTH_REPEATING = frozenset({13, 1293, MALFORMED, 3076, 3077, 3078, 3080, 3100, 3101, DAMAGED})

_MEANINGS = {
    1: "unknown error",
    2: "bad parameter",
    3: "bad result",
    4: "fatal error",
    5: "not implemented",
    6: "timed out",
    8: "aborted",
    12: "subsystem down",
    13: "system busy",
    14: "hardware failure",
    16: "low power",
    18: "battery empty",
    21: "temperature out of range",
    22: "tilt out of range",
    25: "going to sleep",
    27: "not available without a licence",
    1283: "a correction was not applied",
    1284: "accuracy not guaranteed",
    1285: "no valid distance",
    1288: "a correction was not applied, and no distance",
    1289: "accuracy not guaranteed, and no distance",
    1290: "the angle or inclination measurement failed",
    1291: "wrong ppm or mm setting of the distance meter",
    1292: "the distance measurement failed",
    1293: "the measurement system is busy",
    1294: "no signal at the distance meter",
    MALFORMED: "the reply lacks the values it should have",
    3075: "sending failed",
    3076: "receiving failed",
    3077: "the transport timed out",
    3078: "bad format",
    3079: "version mismatch",
    3080: "the request could not be decoded",
    3081: "unknown procedure",
    3085: "unspecified transport error",
    3093: "transaction id mismatch",
    3094: "not GeoCOM",
    3100: "overrun",
    3101: "the request failed its checksum",
    DAMAGED: "the reply failed its checksum",
    3108: "asleep",
    3109: "switched off",
    NO_CHECKSUMS: "checksums are not available",
    8704: "position not reached in time",
    8705: "blocked by the mounted distance meter",
    8706: "angle error",
    8707: "motor error",
    8708: "position inexact",
    8709: "the deviation measurement failed",
    8710: "no target",
    8711: "several targets",
    8712: "bad conditions",
    8713: "detector error",
    8714: "automatic aiming is not enabled",
    8716: "target position inexact",
}


def describe(code: int) -> str:
    return f"{_MEANINGS.get(code, 'an unlisted return code')} (code {code})"
