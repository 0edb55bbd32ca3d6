"""Random queries of joins, times, intervals, NULLs and grouping. Each has one right answer, whatever the plan."""

import random
import re

# A word in braces is replaced by one of its forms. `a` and `b` are two relations with the columns of ROWS.
ROWS = [
    "SELECT asset_id AS k, nullif(cause, 'excavation') AS s, started_at AS t, restored_at AS u, repaired_at::date AS d,"
    " nullif(length(cause) % 5, 3) AS i, extract(minute FROM restored_at)::float8 / 4 AS x FROM incidents",
    "SELECT node_id AS k, region AS s, installed_on::timestamptz AS t, retired_on::timestamptz AS u, installed_on AS d,"
    " rod_count::int AS i, lat AS x FROM nodes",
    "SELECT nullif(node_id, 'S1') AS k, method AS s, ts AS t, ts + interval '31 hours' AS u, for_day AS d,"
    " extract(dow FROM ts)::int AS i, resistance_ohm AS x FROM grounding WHERE ts BETWEEN '2024-03-24' AND '2024-04-05'",
    "SELECT node_id AS k, 'north' AS s, visited_on::timestamptz + '22:30' AS t, NULL::timestamptz AS u,"
    " visited_on AS d, nullif(extract(month FROM visited_on)::int, 9) AS i, diameter_mm AS x FROM electrode_visits",
]

# The first form of each is the plainest, and ends the recursion.
FORMS = {
    "time": [
        "@.t", "@.u", "@.t", "timestamptz '2024-03-31 00:30+00'", "({time} + {span})", "({time} - {span})",
        "date_trunc({unit}, {time})", "date_trunc({unit}, {date})", "coalesce({time}, {time})",
        "greatest({time}, {date})", "({wall} AT TIME ZONE {zone})", "CASE WHEN {test} THEN {time} ELSE {date} END",
    ],
    "wall": ["@.t::timestamp", "({time} AT TIME ZONE {zone})", "({date} + {span})", "date_trunc({unit}, {wall})"],
    "date": [
        "@.d", "date '2024-02-29'", "({time})::date", "date({wall})", "({date} + {int})", "coalesce({date}, '2024-01-31')",
    ],
    "span": [
        "interval '36 hours'", "interval '1 day'", "interval '1 month'", "interval '-90 min'", "(@.u - @.t)",
        "({time} - {time})", "({time} - {date})", "({span} * {int})", "({span} / 4)", "({span} + {span})",
        "age({time}, {time})", "least({span}, {span})",
    ],
    "int": [
        "@.i", "2", "NULL::int", "(({date} - {date}) % 50)", "(({real})::int % 9)", "({int} - {int})", "({int} / 2)",
        "coalesce({int}, 0)", "length({text})", "({test})::int", "((extract({field} FROM {wall}) / 2)::int % 7)",
    ],
    "real": [
        "@.x", "round({real})", "({real} * {int})", "({int} / 2.0)::float8", "nullif({real}, 2.5)", "({int} ^ 2)",
        "date_part({quoted_field}, {span})", "round(({real})::numeric, 1)::float8", "floor({real} / 2)",
        "(extract(epoch FROM {span}) / 3600)::float8",
    ],
    "text": [
        "@.k", "@.s", "'N1'", "({text} || {int})", "concat({text}, {date})", "to_char({time}, {template})",
        "({span})::text", "({wall})::text", "({time})::text", "({text})::varchar(2)", "nullif({text}, 'north')",
    ],
    "test": [
        "(@.i > 1)", "({time} {op} {time})", "({time} {op} {date})", "({wall} {op} {time})", "({span} {op} {span})",
        "({span} {op} '4 hours')", "({date} {op} '2024-03-28 23:00-05')", "({time} {op} '2024-03-28 01:00+03')",
        "({int} {op} {real})", "({text} IS NULL)", "({int} IS DISTINCT FROM {int})", "({test} AND {test})",
        "({test} OR {test})", "(NOT {test})", "({test} IS NOT TRUE)", "({int} {not} IN (1, 2, {int}))",
        "({int} {not} IN (0, 2, NULL))", "(@.i {not} IN (1, 2) AND @.i {not} IN (2, 4))", "({text} {not} SIMILAR TO '(N|S)_')",
        "({span} {not} BETWEEN '1 hour' AND {span})", "(({int}, {date}) {op} ({int}, {date}))",
        "({int} {op} {quantifier} (ARRAY[1, 2, NULL]))",
    ],
    "value": ["{int}", "{time}", "{wall}", "{date}", "{span}", "{real}", "{text}", "{test}"],
    "key": ["{int}", "{date}", "{text}", "{test}", "date_trunc({unit}, {time})"],
    "total": [
        "count(*)", "count({value})", "count(DISTINCT {int})", "sum({int})", "avg({real})", "sum({span})", "avg({span})",
        "max({time}) - min({time})", "extract(epoch FROM max({span}))", "sum(({int})::bigint) / count(*)", "min({date})",
        "bool_or({test})", "count(*) FILTER (WHERE {test})", "percentile_disc(0.5) WITHIN GROUP (ORDER BY {real})",
    ],
    "asks": [
        "{not} EXISTS (SELECT 1 FROM b WHERE {link})",
        "{not} EXISTS (SELECT 1 FROM b WHERE {link} GROUP BY b.s HAVING count(*) > 1)",
        "{not} EXISTS (SELECT 1 FROM b WHERE {link} OFFSET 1)",
        "a.i {not} IN (SELECT b.i FROM b WHERE {link})",
        "a.k {not} IN (SELECT b.k FROM b WHERE b.i > 1)",
        "a.x {op} {quantifier} (SELECT b.x FROM b WHERE {link})",
        "(a.k, a.i) {not} IN (SELECT b.k, b.i FROM b)",
        "(SELECT count(*) FROM b WHERE {link}) {op} 1",
        "(SELECT b.t FROM b WHERE {link} ORDER BY b.t DESC LIMIT 1) {op} a.t",
    ],
    "link": ["b.k = a.k", "b.i = a.i", "b.t < a.t", "b.k = a.k AND {test}", "b.i IS NOT DISTINCT FROM a.i", "{test}"],
    "query": [
        "SELECT {value}, {value}, {value} FROM a, (SELECT * FROM b ORDER BY t, k LIMIT 2) b",
        "SELECT k, {value} FROM a {join} JOIN b USING (k) WHERE {test}",
        "SELECT * FROM a {join} JOIN b USING (i, k)",
        "SELECT k, count(*), count(c.i) FROM a {join} JOIN b USING (k) {join} JOIN a c USING (k) GROUP BY k ORDER BY k",
        "SELECT a.k, b.k, {value} FROM a {join} JOIN b ON a.i = b.i AND {test}",
        "SELECT {key}, {total}, {total} FROM a {join} JOIN b USING (k) GROUP BY 1",
        "SELECT k, {total} FROM a {join} JOIN b USING (k) GROUP BY ROLLUP (k) HAVING max({time}) - min({time}) {op} '1 day'",
        "SELECT {total}, {total} FROM a JOIN b ON {link} WHERE {test}",
        "SELECT a.k, a.t FROM a WHERE {asks}",
        "SELECT a.k, a.t FROM a WHERE {asks} {connective} {asks}",
        "SELECT a.k, {asks}, (SELECT max(b.x) + count(*) FROM b WHERE {link}) FROM a",
        "SELECT a.k, c.* FROM a LEFT JOIN LATERAL (SELECT b.t, b.k FROM b WHERE {link} ORDER BY 1, 2 LIMIT 2) c ON true",
        "SELECT s, i FROM a {set} SELECT s, i FROM b",
        "SELECT extract(epoch FROM v) FROM (SELECT {span} AS v FROM a JOIN b USING (i)) c ORDER BY v {direction} LIMIT 5",
        "SELECT rank() OVER (PARTITION BY a.s ORDER BY {value} {direction}) / 2, sum({span}) OVER (ORDER BY a.t)"
        " FROM a {join} JOIN b USING (k)",
    ],
}
WORDS = {
    "op": ["=", "<>", "<", "<=", ">", ">="],
    "not": ["", "NOT"],
    "connective": ["AND", "OR"],
    "quantifier": ["ANY", "ALL"],
    "direction": ["", "DESC", "NULLS FIRST"],
    "join": ["INNER", "LEFT", "RIGHT", "FULL"],
    "set": ["UNION", "EXCEPT", "INTERSECT", "EXCEPT ALL", "INTERSECT ALL"],
    "unit": ["'hour'", "'day'", "'week'", "'month'", "'quarter'"],
    "zone": ["'Europe/Kyiv'", "'America/St_Johns'", "'UTC'", "'+03'", "'EET'"],
    "field": ["hour", "dow", "week", "doy", "minute", "isoyear"],
    "quoted_field": ["'hour'", "'day'", "'minute'", "'second'", "'month'"],
    "template": ["'YYYY-MM'", "'IYYY-IW'", "'Dy DD Mon HH12:MI am'", "'FMMonth FMDDth'", "'YYYY \"Q\"Q'"],
}


def queries(seed, count):
    chance = random.Random(seed)

    def expand(form, depth):
        def choose(word):
            if word[1] in WORDS:
                return chance.choice(WORDS[word[1]])
            forms = FORMS[word[1]]
            return expand(forms[0] if depth > 4 else chance.choice(forms), depth + 1)

        return re.sub("@", lambda _: chance.choice("ab"), re.sub(r"\{(\w+)\}", choose, form))

    return [
        f"WITH a AS ({chance.choice(ROWS)}), b AS ({chance.choice(ROWS)}) {expand('{query}', 0)}" for _ in range(count)
    ]
