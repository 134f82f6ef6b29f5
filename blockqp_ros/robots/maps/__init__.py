"""Obstacles: their shapes, the room that they leave, and the ways round them.

At each tick a robot asks its ``Router`` for the way to its place, and ``free_regions`` for the
constraints that keep it off the obstacles. Both take points as ``[x, y]``. Below them a point
is the complex number x + iy, which NumPy handles quickest.
"""
