"""What only the report of `reproduce` says.

`reproduction` sets each computed error beside the printed one, which it reads from study.json.
`claims` shows what happens when the paper's choices are varied.
"""
