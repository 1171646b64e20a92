"""Shops as planners keep them: a workbook, or a folder of CSV files. docs/spreadsheets.md describes the tables."""
