"""Ports, the loop, the log, replay, the calibration procedure and the service."""
