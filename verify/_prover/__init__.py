"""The proof leg: run ordinary Python on symbols, down every path that Z3 finds feasible.

A symbol overloads Python's operators to build a term. When the code needs a plain answer, as `if`
does, the path picks one and notes the other for a later run of the whole claim. Each finished path
is then run once more on plain values that take it, and must execute the very same instructions.
Whatever cannot be modelled exactly leaves a gap, and a proof with a gap is undecided.

    prove, theorem      the entry points
    jobs                a process for each size, and the deadline
    explore, beyond     all the paths of one size; samples of a size that is too large
    failures, shrink    counterexamples; gaps, what stands in the way of a verdict
    messages, smtlib    what the user is told, and what another solver is
    runs, tracer        one run of the claim, and the instructions that it executed
    case                where unknowns come from
    symbols, words      the unknowns; exact, their counterparts that hold one value
    widths              how fixed-width integers combine
    standins, identity  `type`, `isinstance`, `is` and numba, which no operator overloads
    path                the decisions of one run
    terms, solver       Z3; algebra, what is rearranged for it first
"""
