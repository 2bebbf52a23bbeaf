"""The first page of a report, which the terminal shows too.

`methods` says what was solved and how it is judged. `ranks` places each solver, `variants` says
what an edit gained, and `winners` gives the verdict. `cautions` says what must be known before any
of it is quoted. With one or two problems each gets its sentences; with more, they are counted.
"""
