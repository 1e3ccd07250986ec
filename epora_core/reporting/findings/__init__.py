"""Findings in words. Every sentence is plain text, with the user's labels in it as they gave them."""
