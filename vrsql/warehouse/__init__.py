"""Reaching a database from a spec file: connections, tables, dbt projects, and writing back."""
