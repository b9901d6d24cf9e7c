"""S–N curves, fatigue limits and design values of one series."""
