"""Structure functions: when a whole works, given which of its blocks do, and the probabilities that follow.

A condition becomes `gates`, and those a `decision` diagram, which is built in a `node_table` in some `ordering`.
Independent parts are combined along it in `combination`; `cut_sets` and `fronts` search it.
Nothing here knows what a block is.
"""
