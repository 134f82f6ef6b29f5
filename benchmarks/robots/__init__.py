"""Moving robots: crossings, slots, silent teammates, and what a tick costs."""
