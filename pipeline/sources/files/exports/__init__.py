"""Works out what a ledger file means from its headers and its values. `ledger.py` has the steps in order."""
