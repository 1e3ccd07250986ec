"""The best equity possible (s*), a plan that reaches it, and why it is no higher."""
