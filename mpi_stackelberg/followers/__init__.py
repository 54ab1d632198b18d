"""From a leader's decision to the followers' reaction."""
