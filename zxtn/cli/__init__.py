"""The `zxtn` command."""
