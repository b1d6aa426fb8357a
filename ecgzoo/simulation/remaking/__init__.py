"""Training ECGs made from real beats: other rhythms, rates and noise, with known labels."""
