"""The leader's bound: one file a method, behind the interface in method.py."""
