"""Seeded arrivals, replications of the policies on them, and estimates from the replications."""
