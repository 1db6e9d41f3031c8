"""Hand a command to the server, with this process's output and surroundings, and end alike."""

import json
import os
import socket
import sys
from pathlib import Path

address, *arguments = sys.argv[1:]
command = {"arguments": arguments, "folder": str(Path.cwd()), "environment": dict(os.environ)}
with socket.socket(socket.AF_UNIX) as connection:
    connection.connect(address)
    socket.send_fds(connection, [b"\0"], [sys.stdout.fileno(), sys.stderr.fileno()])
    connection.sendall(json.dumps(command).encode() + b"\n")
    sys.exit(int(connection.makefile().readline()))
