"""Obstacles, the tangent graph around them and the cheapest legs on it. Private."""
