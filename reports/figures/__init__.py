"""The plots. Each `draw_` function fills an empty Matplotlib figure.

They share the panels of `layout` and the colours of `styles`. `rendering` turns them into files.
"""
