"""The tasks `email` and `email_buyers`, which start in `send_worklist`, and the notice of a failed run."""
