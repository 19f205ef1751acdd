"""One module a protocol: bytes in, readings out, commands to bytes. No I/O, threads or clock."""
