"""Areas and lines into passes, and the share of them that a flight treats.

Start with `ground`, then `layouts`, which lays passes, and `refining`, which moves the corners of a tour of them.
`footprint` says what is wet, `wind` where spray lands, and `spray_check` has the last word on where the payload is on.
"""
