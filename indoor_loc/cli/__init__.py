"""The `indoor-loc` command: one module a subcommand."""
