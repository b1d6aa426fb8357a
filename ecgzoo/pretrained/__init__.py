"""Trained models as they are stored and shared."""
