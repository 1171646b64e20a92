"""What people and programs are told of the floor and the plan."""
