"""Saved results into tables, figures, HTML and PDF. Nothing here solves.

`folder_reader` reads a results folder. `outline` turns it into a `Document`, with the verdicts of
analysis/, the words of summary/, sections/ and paper/, and the plots of figures/. `build` saves it
in each format.
"""
