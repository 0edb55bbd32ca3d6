"""Asks groundwatch and PostgreSQL the same queries on the same rows, and fails if an answer differs.

Usage: compare.py GROUNDWATCH_PORT POSTGRES_PORT (FILE MOST_REFUSED | --seed SEED COUNT MOST_REFUSED)

The differences in form that docs/sql.md lists are the only ones allowed: a number's type and last digits, a column's
name, and the order of rows where the query gives none. A query that PostgreSQL refuses is not compared, unless its line
ends in `-- fails`; then groundwatch must refuse it too.
"""

import math
import re
import sys
from pathlib import Path

import psycopg
from grammar import queries

TABLES = ["nodes", "lines", "grounding", "weather", "incidents", "electrode_visits", "node_daily"]
NUMBERS = {20, 21, 23, 700, 701, 1700}
NUMBER_ARRAYS = {1005, 1007, 1016, 1021, 1022, 1231}


def connect(port):
    return psycopg.connect(host="127.0.0.1", port=port, user="tester", dbname="postgres", autocommit=True)


def answer(db, query):
    """The rows in the server's own text, but for numbers."""
    result = db.execute(query.encode()).pgresult

    def cell(row, column):
        text, kind = result.get_value(row, column), result.ftype(column)
        if text is None or kind not in NUMBERS | NUMBER_ARRAYS:
            return text and text.decode()
        if kind in NUMBER_ARRAYS:
            return re.sub(r"\.0\b", "", text.decode())
        return "NaN" if text == b"NaN" else float(text)

    return [[cell(row, column) for column in range(result.nfields)] for row in range(result.ntuples)]


def load(ours, theirs):
    for table in TABLES:
        rows = ours.execute(f"SELECT * FROM {table}")
        columns = ", ".join(f'"{column.name}" {column.type_display}' for column in rows.description)
        theirs.execute(f"CREATE TABLE {table} ({columns})")
        with theirs.cursor().copy(f"COPY {table} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        assert theirs.execute(f"SELECT count(*) FROM {table}").fetchone()[0] > 0, table


def is_same(found, expected):
    if isinstance(found, float) and isinstance(expected, float):
        return math.isclose(found, expected, rel_tol=1e-9, abs_tol=1e-13)
    return found == expected


def outermost(query):
    """The query with blanks for all that is in brackets."""
    while (outer := re.sub(r"\([^()]*\)", lambda inner: " " * len(inner[0]), query)) != query:
        query = outer
    return query


def is_ordered(query):
    return "ORDER BY" in outermost(query)


def without_ties(query, width):
    """The query with its columns as further sort keys, since each server may order ties as it likes."""
    end = re.search(r" (LIMIT|OFFSET|FETCH) |$", outermost(query)).start()
    return query[:end] + "".join(f", {column + 1}" for column in range(width)) + query[end:]


def difference(query, found, expected):
    if not is_ordered(query):
        def key(row):
            return [f"{cell + 0:.6e}" if isinstance(cell, float) else repr(cell) for cell in row]

        found, expected = sorted(found, key=key), sorted(expected, key=key)
    if len(found) != len(expected):
        return f"{len(found)} rows, not {len(expected)}: {found[:3]}, not {expected[:3]}"
    for ours, theirs in zip(found, expected):
        if len(ours) != len(theirs) or not all(map(is_same, ours, theirs)):
            return f"{ours}, not {theirs}"
    return None


def main(our_port, their_port, *source):
    ours, theirs = connect(our_port), connect(their_port)
    if theirs.execute("SELECT to_regclass('nodes')").fetchone() == (None,):
        load(ours, theirs)
    if source[0] == "--seed":
        asked = queries(int(source[1]), int(source[2]))
    else:
        asked = [line for line in Path(source[0]).read_text().splitlines() if line and not line.startswith("--")]
    compared, refused, wrong = 0, 0, 0
    for query in asked:
        try:
            expected = answer(theirs, query)
        except psycopg.Error as error:
            expected = None
            if not query.endswith("-- fails"):
                print(f"not for PostgreSQL: {query}\n    {str(error).splitlines()[0]}")
                continue
        compared += 1
        try:
            found = answer(ours, query)
        except psycopg.Error as error:
            if expected is not None:
                refused += 1
                print(f"refused: {query}\n    {str(error)[:300]}")
            continue
        fault = "it was answered" if expected is None else difference(query, found, expected)
        if fault and expected and is_ordered(query):
            strict = without_ties(query, len(expected[0]))
            fault = difference(strict, answer(ours, strict), answer(theirs, strict))
        if fault:
            wrong += 1
            print(f"WRONG: {query}\n    {fault}")
    print(f"{len(asked)} queries: {compared} compared, {refused} refused, {wrong} wrong")
    assert compared >= 0.9 * len(asked) and refused <= int(source[-1]) and not wrong


main(*sys.argv[1:])
