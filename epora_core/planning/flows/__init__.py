"""Maximum flow and minimum-cost flow."""
