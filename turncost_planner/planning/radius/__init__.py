"""One solve of a mission whose hotspots have a radius. Start with `solve`."""
