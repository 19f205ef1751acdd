"""What instruments produce: frozen records, angle units, and the errors every layer raises."""
