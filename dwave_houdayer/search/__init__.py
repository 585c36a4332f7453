"""The one loop: subproblems, the stages that take turns on them, and the keeper of their finds."""
