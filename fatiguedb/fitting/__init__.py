"""Estimators and intervals: arrays in, a typed result out."""
