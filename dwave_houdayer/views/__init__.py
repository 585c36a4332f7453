"""The forms in which a model offers itself to the stages: graphs, programs and sites."""
