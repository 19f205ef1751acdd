"""A vector from redundant axes: recovery, fault detection, head design and calibration."""
