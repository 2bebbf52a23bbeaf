"""Write a results folder, and load the solutions in it. reports/folder_format.py has the format.

One process holds the folder's lock and writes. A folder may have come from anyone, so no link in
it is followed, nothing is unpickled, and arrays are checked before compiled code sees them.
"""
