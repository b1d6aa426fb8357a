"""ECGs that a PDF holds as drawn lines, read by one method whatever made the file.

`document` opens the file, and `content` and `fonts` turn each page into a `drawing`. On that,
`traces` finds the curves and the calibration pulses, `printed`, `grid` and `scale` settle seconds
and millivolts, `rows` samples the curves, `labels` names them and `columns` places them in time.
`pages` does this for each page, `joining` makes recordings of the pages, and `reader` is the entry.

No standard says how a PDF draws an ECG. So the limits and tolerances in these files are our own
choices, unless a comment names another source. docs/formats.md lists the makers that were tried.
"""
