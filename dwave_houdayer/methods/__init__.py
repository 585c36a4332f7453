"""One module for each way to answer a call: it takes a `Job`, drives the engines, and gives an `Outcome`."""
