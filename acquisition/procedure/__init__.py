"""The live calibration procedure: a state machine with no I/O and no clock."""
