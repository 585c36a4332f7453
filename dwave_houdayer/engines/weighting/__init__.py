"""Local search over a program's own variables, with a weight on each constraint."""
