"""The language server. Errors and names are worked out in its own process, and figures in `worker` processes."""
