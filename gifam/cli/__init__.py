"""The `gifam` command, one module a subcommand. Private."""
