"""The k lowest states: exactly from an elimination, or by a search that keeps the best it meets."""
