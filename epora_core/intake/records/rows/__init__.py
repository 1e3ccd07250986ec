"""Which rows are used, and what each amounts to."""
