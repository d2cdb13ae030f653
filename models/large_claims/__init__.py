"""Large claims and events: taking them out of a ledger, and simulating them one by one."""
