"""A pseudo-terminal for the tests: a link at argv[1] names it, and its far end is our stdio.

With a command after the link's name, that command runs on the terminal, and its exit code is ours.
"""
import fcntl
import os
import select
import struct
import subprocess
import sys
import termios
import tty

link, command = sys.argv[1], sys.argv[2:]
master, slave = os.openpty()
child = None
if command:
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", 40, 100, 0, 0))
    child = subprocess.Popen(
        command, stdin=slave, stdout=slave, stderr=slave, start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    )
else:
    # Like a UART, the port neither echoes nor holds up its sender while nobody reads.
    tty.setraw(slave)
    os.set_blocking(master, False)
os.symlink(os.ttyname(slave), link)
print("ready", file=sys.stderr, flush=True)

try:
    while True:
        ended = child is not None and child.poll() is not None
        readable, _, _ = select.select([0, master], [], [], 0.05)
        if master in readable:
            try:
                sys.stdout.buffer.write(os.read(master, 4096))
                sys.stdout.buffer.flush()
            except BlockingIOError:
                pass
        elif ended:
            break
        if 0 in readable:
            data = os.read(0, 4096)
            if not data:
                break
            try:
                os.write(master, data)
            except BlockingIOError:
                pass
finally:
    os.unlink(link)
    if child and child.poll() is None:
        child.kill()
sys.exit(child.wait() if child else 0)
