"""Reading constraints and products off a penalty model: guesses, which steer a search and claim nothing."""
