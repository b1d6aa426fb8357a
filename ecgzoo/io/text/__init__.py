"""Delimited text, as watches, chest straps, loggers, lab programs and spreadsheets write it."""
