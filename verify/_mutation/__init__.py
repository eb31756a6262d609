"""Plant one small bug at a time in the code under check, and see whether the check notices.

mutate     the function `verify.mutate`
session    `trivet check --mutate`
targets    which functions to mutate; coverage, which of them the checks ran
edits      the bugs that are planted
sources    from files to mutations, and from a mutation to live code
kernels    numba: what to recompile, and keeping off its disk cache
trials     one process for each mutant
checks     a pytest test as a check of mutants; probes, which statements it runs
record     the file that a run resumes from; survivors, the files that explain them
report     the results
"""
