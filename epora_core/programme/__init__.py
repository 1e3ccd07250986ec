"""A programme: many rounds, kept as a ledger above the one-round pipeline. docs/programme.md describes it.

    reports -> `ledger` -> `books` (stock) and `turnout` (forecast) -> `state` -> a round's scenario -> a list -> ledger

`running.Programme` is the way in. Nothing is imported here, so that each command loads only what it needs.
"""
