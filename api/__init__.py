"""Trunnion: theodolite calibration, redundant-head monitoring and network adjustment."""

__version__ = "0.1.0"
