"""The paper's lower GA."""
