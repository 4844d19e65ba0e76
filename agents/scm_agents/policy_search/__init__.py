"""How `policy-search` learns: its network, the gradient of profit, and the ascent."""
