"""Machines, tools and readers behind OPC UA servers."""
