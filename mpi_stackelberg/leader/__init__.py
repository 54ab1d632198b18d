"""An island's search over the leader's decisions."""
