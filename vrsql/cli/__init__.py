"""The commands and the spec file. Nothing heavy is imported until a command runs."""
