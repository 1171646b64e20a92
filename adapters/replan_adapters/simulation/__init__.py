"""A seeded floor in virtual time, on which rescheduling policies are compared."""
