"""Any number by place, as a map for a page or a report."""
