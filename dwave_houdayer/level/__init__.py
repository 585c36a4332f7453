"""A set of tied states, held as decision diagrams: counted, drawn from and queried without listing it."""
