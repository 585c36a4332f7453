"""Programs as HiGHS takes them: whole, or with most variables held."""
