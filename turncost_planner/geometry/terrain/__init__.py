"""Heights over uneven ground. The solvers stay in two dimensions, and this folder works before and after them.

Before, `unflyable` turns what cannot be flown over into obstacles. After, `lifting` fits a `profile` through the
`corridor` above each route. `height_check` has the final word.
"""
