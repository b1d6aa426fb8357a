"""Users' files to `Recording`.

`reading` is the way in. `formats` tells a file's format, whose reader describes it as a `Source`:
channels, and a way to load them. `choice` picks the leads among these, and `assembly` settles
their rate and scale. So a reader only says what its file says, and all formats share one set of
rules for what a file leaves out.
"""
