"""Estimators of the S–N models, and their design values."""
