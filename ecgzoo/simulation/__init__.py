"""Simulated ECGs with known beats and waves, and rhythms remade from real beats."""
