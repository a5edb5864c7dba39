"""Searches, bounds and integer programs. They see costs and indices, never shapes. Private."""
