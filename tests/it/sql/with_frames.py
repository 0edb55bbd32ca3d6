"""Reads a server on loopback, whose store has the two readings of sql.rs, with the data-frame libraries and asyncpg."""

import asyncio
import math
import sys
from datetime import date, datetime, timedelta, timezone

import adbc_driver_postgresql.dbapi as adbc
import asyncpg
import pandas
import polars
import sqlalchemy

URI = f"postgresql://analyst@127.0.0.1:{sys.argv[1]}/groundwatch"
FIRST = datetime(2025, 3, 30, 0, 30, tzinfo=timezone.utc)
KYIV = 'Київ, "A"'
QUERY = (
    "SELECT node_id, ts, resistance_ohm, soil_temp_c, open_circuit, local_day(ts) AS day, count(*) OVER () AS n"
    " FROM grounding ORDER BY ts"
)
ROWS = [
    ("007", FIRST, 0.1 + 0.2, None, False, date(2025, 3, 30), 2),
    (KYIV, FIRST + timedelta(hours=1), 4.5, -2.0, False, date(2025, 3, 30), 2),
]


def same(found, expected):
    assert found == expected, f"{found} is not {expected}"


def with_sqlalchemy():
    engine = sqlalchemy.create_engine(URI.replace("postgresql", "postgresql+psycopg"))
    frame = pandas.read_sql(QUERY, engine)
    same((list(frame.node_id), frame.ts[0], frame.resistance_ohm[0]), (["007", KYIV], FIRST, 0.1 + 0.2))
    same(sorted(pandas.read_sql("grounding", engine).node_id), ["007", KYIV])

    catalog = sqlalchemy.inspect(engine)
    assert {"grounding", "node_daily"} <= set(catalog.get_table_names())
    same((catalog.get_schema_names(), catalog.get_view_names(), catalog.has_table("nothing")), (["public"], [], False))
    table = sqlalchemy.Table("grounding", sqlalchemy.MetaData(), autoload_with=engine)
    same([column.name for column in table.primary_key], ["node_id", "ts"])
    same([column.type.python_type for column in table.columns][:4], [str, datetime, float, bool])
    assert table.c.ts.type.timezone and table.comment and "Ω" in table.c.resistance_ohm.comment
    with engine.connect() as db:
        chosen = sqlalchemy.select(table.c.node_id).where(table.c.ts > FIRST, table.c.node_id.contains('"')).limit(5)
        same(db.execute(chosen).all(), [(KYIV,)])


def with_polars():
    for engine in ("connectorx", "adbc"):
        frame = polars.read_database_uri(QUERY, URI, engine=engine)
        same(frame.with_columns(polars.col("ts").dt.replace_time_zone("UTC")).rows(), ROWS)
        same(polars.read_database_uri("SELECT * FROM nodes", URI, engine=engine).height, 0)


def with_adbc():
    with adbc.connect(URI) as db, db.cursor() as cursor:
        cursor.execute("SELECT node_id FROM grounding WHERE resistance_ohm > $1", [4.0])
        same(cursor.fetchall(), [(KYIV,)])
        same(db.adbc_get_table_schema("grounding").names[:2], ["node_id", "ts"])
        [catalog] = db.adbc_get_objects(catalog_filter="groundwatch", table_name_filter="nodes").read_all().to_pylist()
        [table] = catalog["catalog_db_schemas"][0]["db_schema_tables"]
        same(table["table_constraints"][0]["constraint_column_names"], ["node_id"])


async def with_asyncpg():
    # With one connection, each query follows the pool's reset of it.
    async with asyncpg.create_pool(URI, min_size=1, max_size=1) as pool:
        same([tuple(row) for row in await pool.fetch(QUERY)], ROWS)
        for query, parameters, expected in [
            ("SELECT node_id FROM grounding ORDER BY ts LIMIT $1 OFFSET $2", [1, 1], KYIV),
            ("SELECT count(*) FROM grounding WHERE node_id = ANY($1) AND ts > $2", [["007", KYIV], FIRST], 1),
            ("SELECT count(*) FROM grounding WHERE resistance_ohm = ANY($1)", [[4.5, 1.0]], 1),
            ("SELECT count(*) FROM grounding WHERE ts >= day_start($1) AND ts < $2", [date(2025, 3, 30), datetime.max], 2),
            ("SELECT count(*) FROM grounding WHERE now() - ts > $1", [timedelta(days=3)], 2),
            ("SELECT array_agg(resistance_ohm ORDER BY ts) FROM grounding", [], [0.1 + 0.2, 4.5]),
            ("SELECT max(ts) - min(ts) FROM grounding", [], timedelta(hours=1)),
            ("SELECT $1::date", [date.max], date.max),
            ("SELECT -$1::float8", [math.inf], -math.inf),
        ]:
            same(await pool.fetchval(query, *parameters), expected)


with_sqlalchemy()
with_polars()
with_adbc()
asyncio.run(with_asyncpg())
