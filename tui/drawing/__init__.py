"""Lines of styled text: charts, gauges and large letters, with no widget in sight."""
