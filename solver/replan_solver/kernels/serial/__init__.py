"""Serial schedule generation, for the makespan of shops without setups, with or without pools of operators."""
