"""Test data, model calibration and validation reports for a materials fatigue lab."""
