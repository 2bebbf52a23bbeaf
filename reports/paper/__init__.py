"""What only the report of `reproduce` says.

`first_page` answers whether the paper holds. `reproduction` sets each computed error beside the
printed one, which it reads from study.json. `claims` shows what happens when the paper's choices
are varied.
"""
