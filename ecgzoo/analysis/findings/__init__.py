"""The median beat, its measurements, and the statements that are called or withheld."""
