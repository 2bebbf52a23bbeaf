"""A `Document` as HTML, as PDF, as table files and on the terminal.

Each format escapes the text for itself, and adds no content. Page layouts are in templates/.
"""
