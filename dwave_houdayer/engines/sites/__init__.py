"""A model over sites, which are many-valued variables, and the walks and symmetries on it."""
