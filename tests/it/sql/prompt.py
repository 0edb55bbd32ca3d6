"""Types at `groundwatch sql` on a pseudo-terminal, in a folder whose store has two readings."""

import os
import pty
import signal
import sys

PROMPT = "groundwatch> "

# The limit only stops a hang. The terminal closes with this process, which ends the prompt too.
signal.alarm(170)


class Terminal:
    def __init__(self):
        self.pid, self.fd = pty.fork()
        if self.pid == 0:
            os.execve(sys.argv[1], ["groundwatch", "sql"], {"TERM": "xterm", "XDG_STATE_HOME": os.getcwd()})
        self.unread = b""
        self.expect(PROMPT)

    def expect(self, *texts):
        for text in texts:
            while text.encode() not in self.unread:
                self.unread += os.read(self.fd, 65536)
            self.unread = self.unread.split(text.encode(), 1)[1]

    def type(self, keys, *expected):
        os.write(self.fd, keys.encode())
        self.expect(*expected)

    def quit(self, keys):
        self.type(keys)
        assert os.waitpid(self.pid, 0)[1] == 0


first = Terminal()
first.type("\\d\r", "node_availability", "rows)", PROMPT)
first.type("\\d grounding\r", "resistance_ohm", "Ω", "rows)", PROMPT)
first.type("SELECT * FROM nowhere;\r", "there is no table", PROMPT)
first.type("SELECT * FROM range(1000000000000000);\r", " 999")
first.type("\x03", "Stopped.", PROMPT)
first.type("SELECT count(*) * 1111\r", "...> ")
first.type("FROM grounding;\r", "2222", "(1 row)", PROMPT)
first.quit("\\q\r")

second = Terminal()
second.type("\x1b[A", "FROM grounding;")
second.type("\r", "2222", "(1 row)", PROMPT)
second.quit("\x04")
