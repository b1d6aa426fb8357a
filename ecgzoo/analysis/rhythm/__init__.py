"""From the leads of a recording to its P waves, beats, rhythm, pauses and blocks."""
