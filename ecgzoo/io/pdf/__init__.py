"""ECGs that a PDF holds as drawn lines, read by one method whatever made the file.

`document` opens the file, and `content` and `fonts` turn each page into a `drawing`. On that,
`traces` finds the curves and the calibration pulses, `printed`, `grid` and `scale` settle seconds
and millivolts, `rows` samples the curves, `labels` names them and `columns` places them in time.
`pages` does this for each page, `joining` makes recordings of the pages, and `reader` is the entry.
"""
