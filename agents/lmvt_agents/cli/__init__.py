"""The `lmvt` command. Each subcommand is a module that imports its work only when it runs."""
