"""The search under continuous prices. It runs over the answers, and an LP gives the prices."""
