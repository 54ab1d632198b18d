"""Prices on the arcs of a network, where each follower makes one trip."""
