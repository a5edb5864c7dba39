"""The cheapest legs between a mission's sites, by searching a roadmap of tangents.

Start with `finder`. `tracer` chooses between the whole `roadmap` and `windows` of it.
"""
