"""Runs long formulas inside Numba without compiling them.

Numba takes about 0.3 s for each node of a graph, and our longer formulas have hundreds. So
`interpreted` marks where a formula begins and ends. When a model is compiled for Numba, what lies
between the marks, gradients included, is translated to a list of array operations for one small
loop that is compiled once. For every other backend the marks simply vanish.

    marks.py      the marks, and the rewrites that act on them
    regions.py    finds the marked nodes, and puts one node in their place
    translate.py  nodes as array operations, by rules; an Op with no rule is compiled as usual
    arithmetic.py, shapes.py, indexing.py, matrices.py, loops.py    the rules, registered on import
    program.py    array operations as instructions
    machine.py    the loop that runs them

The PyTensor flag `optimizer_excluding=bayespop_interpret` compiles everything instead.
"""
