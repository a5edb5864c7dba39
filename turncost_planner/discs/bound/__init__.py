"""The lower bound for hotspots that have a radius. Start with `relaxed`, then `cells`, `ascent` and `proof`."""
