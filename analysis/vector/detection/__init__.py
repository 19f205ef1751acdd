"""Finding the faulty axis: samples become frames, frames become findings, findings become events."""
