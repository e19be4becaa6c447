"""The HTTP service and its page: a thin front end over studies and run folders."""
