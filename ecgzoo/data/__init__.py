"""Cached examples, splits and batches."""
