"""Part counters. Their last readings are part of the floor, so pieces made while nobody listened count once."""
