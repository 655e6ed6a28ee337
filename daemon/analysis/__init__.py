"""Measures and judges finished recordings and logs."""
