"""The rules that timing applies beyond queues and routes, a file for each."""
