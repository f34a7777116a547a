"""The extension, and the way from a plan through its kernel to a Solution."""
