"""Training ECGs made from real beats: other rhythms, rates and noise, with known labels.

Every constant here, and the range of every random draw, is our choice unless it names a source.
The bundled `qrs_unet`, `beat_cnn`, `rhythm_net`, `mark_net` and `beat_net` trained on ECGs made
with them.
"""
