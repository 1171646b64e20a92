"""Shops as planners keep them: a workbook, or a folder of CSV files. docs/guides/spreadsheets.md describes the tables."""
