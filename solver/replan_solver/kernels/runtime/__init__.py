"""What it takes to compile and run a kernel."""
