"""Queries a server on loopback whose store has the two readings of sql.rs."""

import sys
import threading
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import psycopg

FIRST = datetime(2025, 3, 30, 0, 30, tzinfo=timezone.utc)
KYIV = 'Київ, "A"'
db = psycopg.connect(host="127.0.0.1", port=sys.argv[1], user="analyst", dbname="groundwatch")


def check(query, parameters, expected):
    for style in ("%s", "%t", "%b"):
        for binary in (False, True):
            found = db.execute(query.replace("%s", style), parameters, binary=binary).fetchall()
            assert found == expected, (query, parameters, style, binary, found)


def fails(error, query):
    try:
        db.execute(query)
    except error:
        db.rollback()
    else:
        raise AssertionError(query)


columns = "node_id, ts, resistance_ohm, soil_temp_c, open_circuit"
check(f"SELECT {columns} FROM grounding WHERE node_id = %s", ["007"], [("007", FIRST, 0.1 + 0.2, None, False)])
check("SELECT node_id FROM grounding WHERE ts > %s AND resistance_ohm > %s LIMIT %s", [FIRST, 4, 1], [(KYIV,)])
check("SELECT count(*) FROM grounding WHERE local_day(ts) = %s", [date(2025, 3, 30)], [(2,)])
check("SELECT count(*) FROM grounding WHERE ts - %s > %s", [timedelta(minutes=30), FIRST], [(1,)])
check("SELECT count(*) FROM grounding WHERE node_id = ANY(%s)", [[KYIV, "x"]], [(1,)])
check("SELECT count(*) FROM grounding WHERE resistance_ohm = ANY(%s)", [[4.5, 1.0]], [(1,)])
check("SELECT count(*) FROM grounding WHERE node_id = ANY(%s)", [[]], [(0,)])
check("SELECT count(*) FROM grounding WHERE node_id = %s", ["' OR ''='"], [(0,)])
check("SELECT round(dynamic_availability(%s, %s), 6)", [Decimal("4.0"), 0], [(0.99992,)])
values = ["it's \\ $2", -7, 2**40, 1e-300, True, None, FIRST, date(2025, 1, 2), b"\x00\xff"]
check("SELECT " + ", ".join(["%s"] * len(values)), values, [tuple(values)])

# From its fifth use a statement is prepared under a name, and a rollback deallocates it.
for number in range(8):
    assert db.execute("SELECT %s + 1", [number]).fetchone() == (number + 1,)
assert [column.name for column in db.execute("SELECT count(*), 1 AS a, 2 AS a").description] == ["count", "a", "a"]
fails(psycopg.errors.UndefinedTable, "SELECT * FROM nowhere")
fails(psycopg.errors.ReadOnlySqlTransaction, "DELETE FROM grounding")

with db.cursor("numbers") as cursor:
    cursor.execute("SELECT value FROM range(%s)", [20_000])
    assert cursor.fetchmany(2) == [(0,), (1,)]
    assert len(cursor.fetchall()) == 19_998

done = threading.Event()


def cancel():
    while not done.wait(0.5):
        db.cancel()


threading.Thread(target=cancel, daemon=True).start()
try:
    db.execute("SELECT sum(value % 7) FROM range(1000000000000000)")
except psycopg.errors.QueryCanceled as error:
    assert "user request" in str(error), error
else:
    raise AssertionError("the query was not canceled")
done.set()
