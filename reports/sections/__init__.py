"""What a report says. Each module turns curves into the blocks of a `Document`.

Blocks hold plain text, which the formats escape. `verdicts` words a comparison for all the others.
"""
