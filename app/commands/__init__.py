"""The subcommands. Internal: programs should use the names in `mcid`, or the command line."""
