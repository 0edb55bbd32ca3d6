"""moto's S3 on a port of loopback, answering one request at a time.

moto tests If-None-Match and then stores the object, with no lock between the two. With its own threaded server, two racing
conditional writes can therefore both succeed, which S3 does not allow.
"""

import sys
import threading

from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import run_simple

application = DomainDispatcherApplication(create_backend_app)
turn = threading.Lock()


def in_turn(environment, start_response):
    with turn:
        return application(environment, start_response)


run_simple("127.0.0.1", int(sys.argv[1]), in_turn, threaded=True)
