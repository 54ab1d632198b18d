"""The one branch and cut: its driver, its master problems, its separators' interface and pool."""
