"""Teams of real node processes, and the faults that they are put through.

Nothing here lets DDS leave 127.0.0.1, or the network namespaces that ``hosts`` makes.
"""
