"""What to compute: a command's arguments, checked and turned into a `Plan`.

A plan is a list of series, each of one solver on one problem at increasing sizes. Every row has a
key, a hash of all that its result depends on, so a row whose key is in the folder is reused.
"""
