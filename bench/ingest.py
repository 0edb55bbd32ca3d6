#!/usr/bin/env python3
"""Times the ingester against mosquitto_sub on the same QoS 1 backlog.

    python3 bench/ingest.py target/release/groundwatch                    # 300,000 messages, then ten times as many
    python3 bench/ingest.py target/release/groundwatch --to-alarm --messages 300000 --repeats 8
    python3 bench/ingest.py target/release/groundwatch --flushes 259200   # a month of 10-second flushes

Needs Linux, mosquitto and mosquitto_sub. The readings are synthetic. Files go under $TMPDIR, which must be on the disk
that is to be measured: on tmpfs a sync costs nothing.
"""

import argparse
import contextlib
import json
import os
import random
import shutil
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

NODES = 1000
BROKER_SETTINGS = Path(__file__).resolve().parent.parent / "packaging" / "mosquitto.conf"
FILTER = "groundwatch/+/grounding"
MQTT_5 = "-V 5 -x 3600 -D connect receive-maximum 1000".split()
LAST_MESSAGE = (b"groundwatch/last/grounding", b'{"open_circuit":true}')

Message = tuple[bytes, bytes]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextlib.contextmanager
def running(command: list[str], folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GROUNDWATCH_")}
    with open(folder / "log", "ab") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        yield process
    except BaseException:
        print((folder / "log").read_text()[-2000:], file=sys.stderr)
        raise
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def broker() -> Iterator[tuple[int, Path]]:
    """A Mosquitto with the shipped settings, but no saving, which would pause it at random in either timing."""
    port = free_port()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        own = f"\npersistence false\nlog_type error\nlistener {port} 127.0.0.1\nallow_anonymous true\n"
        (folder / "broker.conf").write_text(BROKER_SETTINGS.read_text() + own)
        with running([shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", "broker.conf"], folder) as process:
            while process.poll() is None:
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.02)
            yield port, folder


class Publisher:
    """Just enough MQTT 3.1.1 to fill a queue quickly, on many topics."""

    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.sendall(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00")
        self.socket.recv(4, socket.MSG_WAITALL)

    def publish(self, messages: Iterable[Message]) -> None:
        """Sends up to 1,000 short messages, and waits for their acknowledgements."""
        packets = []
        for number, (topic, payload) in enumerate(messages, 1):
            body = struct.pack(">H", len(topic)) + topic + struct.pack(">H", number) + payload
            assert len(body) < 128
            packets.append(bytes([0x32, len(body)]) + body)
        self.socket.sendall(b"".join(packets))
        assert len(self.socket.recv(4 * len(packets), socket.MSG_WAITALL)) == 4 * len(packets)


def readings(nodes: int, ts: int, noise: random.Random) -> Iterator[Message]:
    for node in range(nodes):
        ohm, celsius = 2 + node % 15 / 10 + noise.gauss(0, 0.02), noise.gauss(8, 0.3)
        payload = f'{{"ts":{ts},"resistance_ohm":{ohm:.2f},"soil_temp_c":{celsius:.1f}}}'
        yield f"groundwatch/N{node:04}/grounding".encode(), payload.encode()


def fill(port: int, count: int) -> None:
    """The readings are recent, so that the alarm rules judge each one."""
    publisher, noise, rounds = Publisher(port), random.Random(1), count // NODES
    start = int(time.time()) - 10 * rounds
    for index in range(rounds):
        publisher.publish(readings(NODES, start + 10 * index, noise))


class Ingester:
    def __init__(self, process: subprocess.Popen[bytes], metrics_port: int) -> None:
        self.process, self.metrics_port = process, metrics_port

    def wait_for(self, name: str, least: int, pause_s: float = 0.02) -> None:
        prefix = f"groundwatch_ingest_{name} ".encode()
        while self.process.poll() is None:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.metrics_port)) as link:
                link.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
                if any(line.startswith(prefix) and float(line.split()[1]) >= least for line in link.makefile("rb")):
                    return
            time.sleep(pause_s)
        raise RuntimeError("the ingester has ended")

    def peak_mb(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


@contextlib.contextmanager
def ingester(binary: str, port: int, folder: Path) -> Iterator[Ingester]:
    metrics_port = free_port()
    flags = ["--broker", f"mqtt://127.0.0.1:{port}", "--metrics", f"127.0.0.1:{metrics_port}"]
    with running([binary, "--store", "store", "ingest", *flags], folder) as process:
        yield Ingester(process, metrics_port)
        process.terminate()
        assert process.wait() == 0


def count_rows(binary: str, folder: Path) -> int:
    query = "SELECT count(resistance_ohm) AS n FROM grounding WHERE resistance_ohm > 0"
    output = subprocess.check_output([binary, "--store", "store", "sql", "--format", "json", query], cwd=folder)
    return json.loads(output)[0]["n"]


def discard_seconds(count: int, flags: Iterable[str] = ()) -> float:
    with broker() as (port, _):
        command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(port), "-i", "peer", "-c", "-q", "1", "-t", FILTER]
        command += flags
        subprocess.run([*command, "-E"], check=True)
        fill(port, count)
        start = time.perf_counter()
        subprocess.run([*command, "-C", str(count)], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start


def drain(binary: str, count: int) -> tuple[float, float, float]:
    """Seconds from the process's start until all is journalled, and until all is in Parquet; and peak memory."""
    with broker() as (port, folder):
        with ingester(binary, port, folder) as first:
            first.wait_for("connected", 1)
        fill(port, count)
        start = time.perf_counter()
        with ingester(binary, port, folder) as second:
            second.wait_for("received_total", count)
            durable_s = time.perf_counter() - start
            second.wait_for("stored_total", count)
            stored_s = time.perf_counter() - start
            peak_mb = second.peak_mb()
        assert count_rows(binary, folder) == count
        return durable_s, stored_s, peak_mb


def backlog(binary: str, sizes: list[int], repeats: int) -> None:
    print("| Messages | mosquitto_sub, 1/s | Journalled, 1/s | Ratio | In Parquet, 1/s | Ratio | Peak memory, MB |")
    print("|---|---|---|---|---|---|---|")
    for count in (size // NODES * NODES for size in sizes):
        trials = [(discard_seconds(count), *drain(binary, count)) for _ in range(repeats)]
        peer_s, durable_s, stored_s, peak_mb = map(statistics.median, zip(*trials))
        rates = " | ".join(f"{count / seconds:,.0f} | {peer_s / seconds:.2f}" for seconds in (durable_s, stored_s))
        print(f"| {count:,} | {count / peer_s:,.0f} | {rates} | {peak_mb:.0f} |", flush=True)


def alarm_seconds(binary: str, count: int) -> float:
    """Seconds from the process's start until a subscriber has the alarm on a message that follows the backlog."""
    with broker() as (port, folder):
        with ingester(binary, port, folder) as first:
            first.wait_for("connected", 1)
        fill(port, count)
        Publisher(port).publish([LAST_MESSAGE])
        listen = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(port), "-i", "on-call", "-c", "-q", "1"]
        listen += ["-t", "groundwatch/last/alarm"]
        subprocess.run([*listen, "-E"], check=True)
        start = time.perf_counter()
        with ingester(binary, port, folder):
            alarm = subprocess.check_output([*listen, "-C", "1", "-W", "600"])
            seconds = time.perf_counter() - start
        assert json.loads(alarm)["kind"] == "open_circuit"
        assert count_rows(binary, folder) == count
        return seconds


def to_alarm(binary: str, sizes: list[int], repeats: int) -> None:
    """Each trial times both in turn, so that its ratio is of two runs under the same load."""
    print("| Messages | mosquitto_sub in MQTT 5, 1/s | Up to the alarm, 1/s | Median ratio | Least | Greatest |")
    print("|---|---|---|---|---|---|")
    for count in (size // NODES * NODES for size in sizes):
        trials = [(discard_seconds(count, MQTT_5), alarm_seconds(binary, count)) for _ in range(repeats)]
        rates = " | ".join(f"{count / statistics.median(seconds):,.0f}" for seconds in zip(*trials))
        ratios = [peer_s / alarm_s for peer_s, alarm_s in trials]
        spread = " | ".join(f"{pick(ratios):.2f}" for pick in (statistics.median, min, max))
        print(f"| {count:,} | {rates} | {spread} |", flush=True)


def flushes(binary: str, count: int) -> None:
    """Each flush brings ten nodes' readings of the next ten seconds.

    The store's grace period goes by the wall clock, so it is set to none; the log still keeps its last minute.
    """
    print("| Flushes | Parquet files on disk | Data, MB | Log, MB | Start-up, ms | Query, ms |")
    print("|---|---|---|---|---|---|")
    with broker() as (port, folder):
        (folder / "groundwatch.toml").write_text("[ingest]\nflush_interval_s = 0\n[maintain]\ngrace_minutes = 0\n")
        publisher, noise, done, table = Publisher(port), random.Random(1), 0, folder / "store" / "grounding"
        first_ts = int(time.time()) - 10 * count
        for goal in (count * quarter // 4 for quarter in range(1, 5)):
            with ingester(binary, port, folder) as collecting:
                collecting.wait_for("connected", 1)
                for index in range(done, goal):
                    publisher.publish(readings(10, first_ts + 10 * index, noise))
                    collecting.wait_for("stored_total", 10 * (index - done + 1), 0.002)
            done, start = goal, time.perf_counter()
            with ingester(binary, port, folder) as starting:
                starting.wait_for("connected", 1, 0.002)
                start_ms = 1000 * (time.perf_counter() - start)
            start = time.perf_counter()
            assert count_rows(binary, folder) == 10 * done
            query_ms = 1000 * (time.perf_counter() - start)
            data = [path.stat().st_size for path in table.rglob("*.parquet") if "_delta_log" not in path.parts]
            log_mb = sum(path.stat().st_size for path in (table / "_delta_log").iterdir()) / 1e6
            sizes = f"{len(data):,} | {sum(data) / 1e6:.1f} | {log_mb:.2f}"
            print(f"| {done:,} | {sizes} | {start_ms:.0f} | {query_ms:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=lambda path: str(Path(path).resolve()), help="a release build of groundwatch")
    parser.add_argument("--messages", type=int, nargs="+", default=[300_000, 3_000_000], help="sizes of backlog")
    parser.add_argument("--repeats", type=int, default=1, help="trials of each size, of which the median is shown")
    parser.add_argument("--flushes", type=int, help="instead, make this many flushes and show how the store grows")
    parser.add_argument(
        "--to-alarm",
        action="store_true",
        help="instead, time up to the alarm on the last message, against MQTT 5 with a Receive Maximum of 1,000",
    )
    arguments = parser.parse_args()
    if arguments.flushes:
        flushes(arguments.binary, arguments.flushes)
    elif arguments.to_alarm:
        to_alarm(arguments.binary, arguments.messages, arguments.repeats)
    else:
        backlog(arguments.binary, arguments.messages, arguments.repeats)


if __name__ == "__main__":
    main()
