"""Who wins. Nothing here writes a word of the report.

`curves` pools a study's rows into one curve for each solver on each problem, with the error of
`unit_free`. `duels` compares two curves, at equal dof and in time. `contests` sets each network
against its strongest rival, and `rankings` puts all the solvers in order.
"""
