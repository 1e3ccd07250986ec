"""What the dashboard's forms do to a scenario: tables that are typed, pasted, estimated or edited."""
