-- More queries of the kinds in cases.sql, and of others. All must be answered.

-- Joins and names
SELECT * FROM electrode_visits RIGHT JOIN (SELECT region, node_id FROM nodes) n USING (node_id)
SELECT node_id, e.node_id, n.node_id FROM electrode_visits e FULL JOIN (SELECT * FROM nodes WHERE region = 'north') n USING (node_id) ORDER BY lower(node_id), 2
SELECT node_id FROM nodes LEFT JOIN electrode_visits USING (node_id) WHERE node_id > 'N2' AND EXISTS (SELECT 1 FROM lines WHERE to_node = node_id)
SELECT node_id, count(*) OVER (PARTITION BY node_id) FROM (nodes LEFT JOIN electrode_visits USING (node_id)) JOIN (SELECT from_node AS node_id FROM lines) l USING (node_id)
SELECT n.*, e.* FROM (SELECT node_id FROM nodes) n NATURAL FULL JOIN (SELECT node_id, renewed FROM electrode_visits) e
SELECT count, max FROM (SELECT count(*), max(lat) FROM nodes) t
SELECT *, round(lat) AS lat FROM (SELECT node_id, lat FROM nodes) t
SELECT node_id, -lat AS lat FROM nodes ORDER BY lat + 0
SELECT node_id, -lat AS lat FROM nodes ORDER BY nodes.lat
SELECT region, sum(lat) AS lat FROM nodes GROUP BY 1 HAVING sum(lat) > 0 ORDER BY sum(-lat)
SELECT sum(lat), sum(lat::int), count(DISTINCT lat::int), count(DISTINCT lat) FROM nodes
SELECT ts::date, ts::time, count(*) FROM grounding GROUP BY 1, 2 ORDER BY 1, 2 LIMIT 3
SELECT DISTINCT ON (1) region, node_id FROM nodes ORDER BY 1, lat DESC
SELECT DISTINCT upper(region) FROM nodes ORDER BY upper(region) DESC
SELECT region, station_id, count(*) FROM nodes GROUP BY (region, station_id)
SELECT upper(region) AS r, count(*), grouping(upper(region)) FROM nodes GROUP BY ROLLUP (1)
SELECT region, count(*) FROM nodes WHERE false GROUP BY ROLLUP (region)
SELECT region, station_id, count(*) FROM nodes GROUP BY GROUPING SETS ((region), (station_id), ())
SELECT a, region FROM (SELECT node_id, region FROM nodes) t(a)
SELECT node_id FROM nodes ORDER BY node_id OFFSET 1 ROW FETCH NEXT ROW ONLY
SELECT * FROM (SELECT node_id FROM nodes ORDER BY lat) t LIMIT 2
SELECT string_agg(node_id, ',') FROM (SELECT node_id, lat FROM nodes ORDER BY lat) t
SELECT node_id, row_number() OVER () FROM (SELECT node_id FROM nodes ORDER BY 1 DESC) t
SELECT method, open_circuit FROM grounding EXCEPT ALL SELECT method, open_circuit FROM grounding WHERE node_id > 'N1'
SELECT region FROM lines INTERSECT ALL SELECT region FROM nodes EXCEPT ALL SELECT 'north' ORDER BY region
SELECT x::int, x / 2 FROM (SELECT 1 AS x UNION ALL SELECT 2.7) t
SELECT a.node_id, b.node_id, l.line_id FROM nodes a JOIN nodes b ON a.soil IS NOT DISTINCT FROM b.soil JOIN lines l ON l.from_node = a.node_id
SELECT count(*) FROM nodes a JOIN nodes b ON a.soil = b.soil JOIN nodes c ON c.soil IS NOT DISTINCT FROM a.soil
SELECT count(*) FROM nodes WHERE soil IS DISTINCT FROM 'x' AND region = 'north'

-- Subqueries
SELECT node_id, node_id IN (SELECT nullif(from_node, 'S1') FROM lines), soil IN (SELECT region FROM lines WHERE false) FROM nodes
SELECT node_id FROM nodes WHERE region = 'x' OR node_id NOT IN (SELECT nullif(from_node, 'S1') FROM lines)
SELECT node_id FROM nodes WHERE NOT (node_id IN (SELECT nullif(from_node, 'S1') FROM lines))
SELECT node_id FROM nodes WHERE soil NOT IN (SELECT region FROM lines WHERE length_km < 0)
SELECT node_id FROM nodes WHERE nullif(node_id, 'S3') NOT IN (SELECT from_node FROM lines WHERE length_km < 100)
SELECT count(*) FROM nodes WHERE 'x' NOT IN (SELECT risk_group FROM lines)
SELECT node_id FROM grounding GROUP BY 1 HAVING avg(resistance_ohm) >= ALL (SELECT lat / 15 FROM nodes)
SELECT node_id, ts FROM grounding WHERE (node_id, ts) IN (SELECT node_id, max(ts) FROM grounding GROUP BY 1)
SELECT node_id, (SELECT region FROM nodes m WHERE m.node_id = e.node_id) FROM electrode_visits e
SELECT (SELECT line_id FROM lines WHERE from_node = node_id) FROM nodes -- fails
SELECT (SELECT line_id FROM lines) -- fails
SELECT node_id FROM nodes n ORDER BY (SELECT count(*) FROM incidents WHERE asset_id LIKE n.node_id || '%'), 1
SELECT region, sum((SELECT count(*) FROM lines WHERE from_node = node_id)) FROM nodes GROUP BY 1
SELECT region, (SELECT count(*) FROM lines l WHERE l.region = n.region) FROM nodes n GROUP BY region
SELECT node_id, (SELECT count(*) FROM lines WHERE from_node = node_id HAVING count(*) < 2) FROM nodes
SELECT node_id, (SELECT count(*) FROM lines WHERE from_node = node_id GROUP BY from_node) FROM nodes
SELECT node_id FROM nodes n WHERE NOT EXISTS (SELECT 1 FROM lines l WHERE l.region = n.region AND NOT EXISTS (SELECT 1 FROM incidents i WHERE i.asset_id = l.line_id AND i.started_at::date > n.installed_on + 3000))
SELECT node_id FROM nodes n WHERE EXISTS (SELECT 1 FROM lines WHERE from_node = n.node_id UNION SELECT 1 FROM electrode_visits e WHERE e.node_id = n.node_id)
SELECT n.node_id, g.ts FROM nodes n LEFT JOIN grounding g ON g.node_id = n.node_id AND g.ts = (SELECT max(ts) FROM grounding h WHERE h.node_id = n.node_id)
SELECT n.node_id, s.* FROM nodes n CROSS JOIN LATERAL (SELECT count(*), max(length_km) FROM lines WHERE from_node = n.node_id) s
SELECT node_id, v.* FROM nodes, LATERAL (VALUES ('lat', lat), ('lon', lon)) v(name, value)
SELECT line_id, part FROM lines, unnest(string_to_array(line_id, '-')) AS part
SELECT node_id, ARRAY(SELECT to_node FROM lines WHERE from_node = node_id ORDER BY 1 DESC) FROM nodes
SELECT EXISTS (SELECT 1 FROM nodes), NOT EXISTS (SELECT 1 FROM nodes WHERE lat < 0)
SELECT node_id FROM nodes n WHERE EXISTS (SELECT 1 FROM lines WHERE from_node = n.node_id AND n.lat > 51)
SELECT node_id FROM nodes n WHERE NOT EXISTS (SELECT 1 FROM lines WHERE from_node = n.node_id AND n.lat > 51)

-- Dates and times
SELECT '2025-04-01 00:00:00+03'::date, '2025-04-01 +03'::timestamptz, '2025-04-01T10:00+03:00'::timestamp, date '20250401', date 'April 1, 2025'
SELECT timestamptz '2025-04-01 10:00 Europe/Kyiv', timestamp '2025-04-01 24:00', timestamp '2025-04-01 1:05 pm', timestamp '2025-01-01 10:00:00.6'::timestamp(0)
SELECT timestamp '2025-03-30 03:30' AT TIME ZONE 'Europe/Kyiv', timestamp '2025-10-26 03:30' AT TIME ZONE 'europe/kyiv', date '2025-07-01' AT TIME ZONE 'UTC+3', timestamptz '2025-07-01' AT TIME ZONE interval '5:30'
SELECT 'infinity'::date, '-infinity'::timestamptz, isfinite(timestamp 'infinity' + interval '1 day'), 'infinity'::float8, '-inf'::float8, 'nan'::float8, coalesce(NULL::date, 'infinity') > now()
SELECT date '2025-01-31' + interval '1 month', interval '2 hours' + date '2025-01-01', date '2025-01-01' + time '10:00', date '2025-01-10' - '2025-01-01', time '10:00' - time '08:30', date '2025-01-10' - 3
SELECT extract(epoch FROM date '2025-01-01'), extract(century FROM date '2000-06-01'), extract(milliseconds FROM time '10:00:01.5'), extract(hour FROM time '10:30') / 4, date_part('quarter', date '2025-05-01') / 3
SELECT extract(hour FROM ts) / 6, count(*) FROM grounding GROUP BY 1
SELECT date_trunc('year', date '2025-05-05'), date_trunc('hour', interval '1 day 02:30'), timestamp '1969-12-31 23:00'::date, date_bin('15 min', timestamp '2025-01-01 10:20', '2001-01-01')
SELECT make_timestamp(2025, 4, 1, 10, 30, 1.5), make_timestamptz(2025, 7, 1, 0, 0, 0, 'Europe/Kyiv'), make_interval(days => 2, mins => 90), to_timestamp(1743296400.5), make_date(2025, 2, 3)
SELECT to_char(timestamptz '2025-03-02 15:04:05.678Z', 'Day DY dy Month MON FMMonth DDD D ID WW W Q J HH:MI:SS.MS US AM pm YY CC RM TZ OF SSSS DDth "at" yyyy-mm-dd"T"hh24')
SELECT to_char(restored_at - started_at, 'DD HH24:MI'), to_char(started_at::time, 'HH24:MI') FROM incidents
SELECT to_date('01.04.25', 'DD.MM.YY'), to_date('20250401', 'YYYYMMDD'), to_date('2025-04', 'YYYY-MM'), to_date('1 Apr 2025', 'DD Mon YYYY'), to_date('2025-14', 'IYYY-IW'), to_timestamp('2025-04-01 12:05 AM -03', 'YYYY-MM-DD HH:MI AM TZH')
SELECT to_date('2025-02-30', 'YYYY-MM-DD') -- fails
SELECT d, d::date FROM generate_series(date '2025-01-31', date '2025-04-01', '1 month') d
SELECT generate_series FROM generate_series(1, 7, 3)
SELECT generate_series(1, 3) * 2, 'a'
SELECT d::date, count(ts) FROM generate_series((SELECT min(ts) FROM grounding), timestamptz '2023-01-06', interval '1 day') d LEFT JOIN grounding ON ts::date = d::date GROUP BY 1
SELECT node_id, y FROM nodes, generate_series(extract(year FROM installed_on)::int, 2017) y
SELECT count(*) FROM grounding WHERE ts::date BETWEEN date '2023-01-01' + 1 AND timestamp '2023-02-01 10:00'
SELECT count(*) FROM grounding WHERE ts::timestamp(0) > '2025-06-01 09:00:00.5' AND ts <> ALL (ARRAY[timestamptz '2025-06-05 09:00'])
SELECT count(*) FROM incidents a JOIN incidents b ON (a.started_at, interval '40 days') OVERLAPS (b.restored_at, b.started_at)
SELECT count(*) FROM node_daily d JOIN grounding g ON g.node_id = d.node_id AND date_trunc('day', g.ts) = d.day
SELECT CASE day WHEN timestamp '2025-01-01 00:00' THEN 1 WHEN '2025-01-02 01:00+03' THEN 2 END, count(*) FROM node_daily GROUP BY 1

-- Intervals
SELECT interval '1.5 months', interval '1 day 02:03:04.5', interval '1h30m', interval 'P1Y2M3DT4H5M', interval '3 days ago', interval '2' hour, interval '-1 day +2 hours', '1.5 years'::interval, -interval '1 mon 1 sec'
SELECT interval '1 month' / 7, interval '1 day' * 1.5, justify_hours(interval '50 hours'), justify_days(interval '65 days'), justify_interval(interval '1 mon -1 hour'), extract(epoch FROM interval '1 year 1 month')
SELECT extract(hour FROM sum(repaired_at - started_at)), min(repaired_at - started_at), percentile_cont(0.5) WITHIN GROUP (ORDER BY restored_at - started_at), sum(restored_at - started_at) / count(*) FROM incidents
SELECT v, max(v) OVER (ORDER BY v ROWS 1 PRECEDING), avg(v) OVER (ORDER BY v ROWS 1 PRECEDING) FROM (VALUES (interval '25 hours'), (interval '1 day'), (interval '31 days'), (interval '1 month')) t(v) ORDER BY v
SELECT count(DISTINCT v) FROM (VALUES (interval '24 hours'), (interval '1 day')) t(v)
SELECT count(*) FROM (VALUES (interval '24 hours'), (interval '1 day')) t(v) GROUP BY v
SELECT count(*) FROM incidents WHERE (restored_at - started_at) * 20 > (SELECT avg(repaired_at - started_at) * 10 FROM incidents)
SELECT count(*) FROM incidents WHERE (restored_at - started_at) * 20 > ANY (SELECT interval '2 days')
SELECT coalesce(restored_at - started_at, '0'), (length(cause) || ' hours')::interval FROM incidents
SELECT age(date '2025-03-31', date '2025-01-31'), age(timestamp '2024-01-31 10:00', timestamp '2024-03-01'), extract(year FROM age(date '2026-01-01', installed_on)) FROM nodes

-- Numbers
SELECT 10^6, -2^2, 2^3^2, 2 * 3^2, 2^(-1), 7 % -3, -7 / 2, 5 # 3, 1 + 2 || 'a', 3<-1, 2*-1
SELECT 2.5::int, 3.5::float8::int, 2.5::float8::int, (-2.5)::bigint, (5 / 2.0)::int, round(2.5::float8), round(-0.5), round(1234.5, -2), trunc(0.29 * 100), floor(0.29 * 100), trunc(1.005, 3), ceil(1.1 * 10)
SELECT 0.1::float + 0.2, 1 / 3::numeric, 1.005::numeric(5, 2), 2.675::float8::numeric(5, 2), round(2::numeric, 2) / 3, 12.5::numeric(4), '1.25'::numeric(3, 1)
SELECT sum(rod_count) / count(*), sum(rod_count) / 7, sum(length(region)) / 7, avg(length(node_id || region))::int, round(avg(rod_count) + 0.5) FROM nodes
SELECT n / 4, m / 4 FROM (SELECT sum(c) AS n, max(c) AS m FROM (SELECT count(*) AS c FROM nodes GROUP BY region) a) b
SELECT node_id, rank() OVER (ORDER BY region) - row_number() OVER (ORDER BY node_id), row_number() OVER (ORDER BY node_id) / 2, ntile(4) OVER (ORDER BY node_id), percent_rank() OVER (ORDER BY region) FROM nodes
SELECT 9223372036854775807 + 1 -- fails
SELECT count(*) * 4000000000000000000 FROM nodes -- fails
SELECT 1e10::int -- fails
SELECT 3::float8::text, 1e15::float8::text, 0.00001::float8::text, round(2.50, 2)::text, round(100.0 * 1 / 2, 1) || '%', 'r=' || norm_ohm, round(norm_ohm::numeric, 2)::text, concat(true, 1.5, installed_on) FROM nodes
SELECT to_char(0.5, '990.00'), to_char(-12.345, '9999.9'), to_char(1234567.891, 'FM9,999,999.00'), to_char(7, '000'), to_char(99.95, 'FM990.9%'), to_char(1234, '99'), to_char(0, '9'), to_char(0.1, '9.9'), to_char(5, 'S9')
SELECT mode() WITHIN GROUP (ORDER BY cause), percentile_disc(0.25) WITHIN GROUP (ORDER BY started_at DESC) FILTER (WHERE outage), every(outage) FROM incidents
SELECT stddev(lat), corr(lat, lon), var_pop(lat), regr_slope(lat, lon), sum(norm_ohm) FILTER (WHERE false) FROM nodes GROUP BY node_id
SELECT corr(norm_ohm, lat), regr_r2(norm_ohm, lat), regr_slope(lat, norm_ohm), covar_samp(lat, lon) FROM nodes
SELECT log(100), log(2, 8), ln(1), mod(7, 3), sign(-2.5), abs(-3), sqrt(2), div(7, 2), width_bucket(5, 0, 10, 4), greatest(1, 2.5), coalesce(NULL, 1, 2.5), nullif(1, 1.0)
SELECT count(*) FROM grounding WHERE resistance_ohm > 3 AND resistance_ohm::real < 4.1 AND floor(resistance_ohm) <> 2.5
SELECT count(*) FROM nodes WHERE rod_count < 8.5 AND rod_count::float8 > 7.5 AND rod_count IN (8.0, 2.5)

-- Text, arrays and NULL
SELECT 'a.b' SIMILAR TO 'a.b', 'axb' SIMILAR TO 'a.b', 'a%' SIMILAR TO 'a!%' ESCAPE '!', 'ab' NOT SIMILAR TO '[a-c]{2}', NULL SIMILAR TO 'a', 'a_' LIKE 'a!_' ESCAPE '!', 'a\' LIKE 'a\' ESCAPE '', 'a_' LIKE 'a\_'
SELECT node_id FROM nodes WHERE node_id LIKE ANY (ARRAY['%1', 'S%']) AND node_id ~* '^n|3$' AND node_id !~ '2'
SELECT soil ~ '.*', soil !~ '.*', soil LIKE '%', soil = soil, soil IN ('a') AND soil IN ('b'), soil NOT IN ('a', 'b') OR soil NOT IN ('c', 'd'), protection_beta * 0, protection_beta ^ 0, lat > NULL OR true FROM nodes
SELECT soil IN ('a', 'b', 'c', 'd') AND soil IN ('e', 'f', 'g', 'h'), soil = 'a' AND soil = 'b', soil IN ('a', 'b', 'c', 'd') AND soil NOT IN ('a', 'b', 'c', 'd') FROM nodes
SELECT substring('abcdef', 0, 3), substring('abcdef' from -1), substring('ab12' from '([a-z])[0-9]'), left('abc', -1), split_part('a-b', '-', -1), position('c' in 'abc'), trim(both 'x' from 'xax'), initcap('ab cd'), lpad('abc', 2), overlay('abc' placing 'X' from 2), 'abc'::char(2), translate('abc', 'ab', 'x'), upper('київ')
SELECT regexp_replace('a1b2', '([0-9])', '<\1>', 'g'), regexp_replace('ab', 'a', '$1\&'), regexp_match('ab', '(a)(b)'), concat_ws('-', 'a', NULL, 1), string_to_array('a,,b', ','), replace('a', '', 'b'), E'a\tb', $$it's$$
SELECT 1 = ANY (ARRAY[2, NULL]), 1 = ANY ('{1,2}'), 1 < ALL ('{2,3}'::int[]), 1 = ANY (ARRAY[]::int[]), (ARRAY[1, 2])[3], array_length(ARRAY[1], 1), ARRAY[1] || 2, cardinality(ARRAY[1, 2]) / 4, array_to_string(ARRAY['a', NULL], ',')
SELECT 'x' = ANY (array_agg(soil)), 'N1' = ANY (array_agg(node_id)), 'x' <> ALL (array_agg(soil)) FROM nodes
SELECT (1, NULL) = (1, 2), (1, NULL) = (2, 2), (1, NULL) < (2, 0), (1, 2) IN ((1, NULL), (3, 4)), (NULL, 1) IS NULL, (NULL, 1) IS NOT NULL, ROW(1, NULL) IS DISTINCT FROM ROW(1, NULL)
SELECT count(*) FROM incidents WHERE outage = 't' AND planned = 'no'
SELECT node_id, lag(lat, 1, 0) OVER w, last_value(lat) OVER w, nth_value(lat, 2) OVER w, count(soil) OVER w, sum(rod_count) OVER w / 3 FROM nodes WINDOW w AS (PARTITION BY region ORDER BY node_id)
SELECT day, count(*) OVER (ORDER BY day RANGE BETWEEN interval '36 hours' PRECEDING AND CURRENT ROW) FROM node_daily WHERE node_id = 'N1' ORDER BY 1 LIMIT 4

-- Forms that an optimizer may get wrong
SELECT soil ~ '.*', soil !~ '.*', soil LIKE '%', soil NOT LIKE '%', soil = soil, soil ~ '^$', soil ~ '^(a|b)$' FROM nodes LIMIT 1
SELECT count(*) FROM nodes WHERE node_id IN ('N1','N2') AND node_id NOT IN ('N1', soil)
SELECT region, count(*) FROM nodes GROUP BY ROLLUP (region) HAVING region IS NULL
SELECT count(*) FROM nodes HAVING false
SELECT count(*) FROM nodes WHERE false GROUP BY 'a'::text
SELECT 'a', count(*) FROM nodes WHERE lat < 0 GROUP BY 1
SELECT node_id FROM nodes WHERE nullif(node_id, 'S3') NOT IN (SELECT from_node FROM lines WHERE length_km < 100)
SELECT node_id FROM nodes WHERE soil NOT IN (SELECT region FROM lines WHERE length_km < 0)
SELECT node_id FROM nodes WHERE node_id NOT IN (SELECT nullif(from_node,'S1') FROM lines) AND node_id > 'N2'
SELECT node_id, sum(lat) OVER (w ORDER BY node_id) FROM nodes WINDOW w AS (PARTITION BY region)
SELECT node_id, ntile(4) OVER (ORDER BY node_id), cume_dist() OVER (ORDER BY region), sum(protection_beta) OVER (ORDER BY node_id ROWS 1 PRECEDING), avg(nullif(lat,51.05)) OVER (ORDER BY node_id ROWS CURRENT ROW), sum(nullif(lat,51.05)) OVER (ORDER BY node_id ROWS CURRENT ROW), max(nullif(lat,51.05)) OVER (ORDER BY node_id ROWS CURRENT ROW), bool_or(lat>51) OVER (ORDER BY node_id) FROM nodes
SELECT count(*) FROM node_daily WHERE day::timestamp >= timestamp '2025-12-30 12:00:00'
SELECT count(*) FROM grounding WHERE ts::timestamp(0) > '2025-06-01 09:00:00.5'
SELECT count(*) FROM nodes WHERE rod_count::text = '08' OR rod_count::text > '10'
SELECT count(*) FROM nodes WHERE lat::numeric(4,1) = 51.5
SELECT count(*) FROM grounding WHERE floor(resistance_ohm) <> 2.5 AND ceil(resistance_ohm) >= 3
SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY x), avg(x), var_samp(x) FROM (VALUES (1),(2)) t(x)
SELECT sum(DISTINCT norm_ohm), avg(DISTINCT lat), count(DISTINCT soil), string_agg(DISTINCT region, ',' ORDER BY region), array_agg(DISTINCT region ORDER BY region), count(*) FROM nodes
SELECT count(*), count(DISTINCT region) FROM nodes WHERE lat < 0
SELECT sum(rod_count), count(DISTINCT region), max(lat) FILTER (WHERE region='south') FROM nodes
SELECT log(100), ln(1), mod(7, 3), sign(-2.5), round(5), trunc(2.7), div(7,2), 7.5 % 2, gcd(4,6), ' 12 '::int
SELECT date_bin('15 min', timestamp '1960-01-01 10:20', '2001-01-01'), timestamp '1969-12-31 23:00'::date, date '2025-01-01' + time '10:00', time '23:00' + interval '2 hours', date_trunc('week', timestamp '2025-01-01')
SELECT * FROM (SELECT node_id, region FROM nodes ORDER BY node_id LIMIT 3) t WHERE region = 'south'
SELECT * FROM (SELECT DISTINCT ON (region) region, lat FROM nodes ORDER BY region, lat) t WHERE lat > 51
SELECT DISTINCT ON (region) region, soil, nullif(node_id,'N1') FROM nodes ORDER BY region DESC, node_id
SELECT n.node_id FROM nodes n LEFT JOIN electrode_visits e ON e.node_id = n.node_id WHERE (e.diameter_mm > 15) IS NOT TRUE AND coalesce(e.renewed, true)
SELECT count(*) FROM nodes n FULL JOIN lines l ON n.node_id = l.from_node AND n.lat > 51 AND l.length_km > 100
SELECT regexp_replace('a1b2', '([0-9])', '<\1>', 'g'), regexp_replace('ab', 'a', '$1x'), regexp_replace('ab', 'a', '[\&]')

-- Everyday queries
SELECT node_id, CASE WHEN lat > 51 THEN 1 ELSE 0.5 END FROM nodes
SELECT 1 UNION ALL SELECT 2.5
SELECT rank() OVER (ORDER BY restored_at - started_at + interval '22 hours') FROM incidents
SELECT node_id, max(resistance_ohm) FROM grounding GROUP BY 1 ORDER BY 2 DESC NULLS FIRST, 1 LIMIT 2
SELECT node_id, min(resistance_ohm) FROM grounding GROUP BY 1 ORDER BY 2 DESC LIMIT 1
SELECT node_id, min(resistance_ohm) m FROM grounding GROUP BY 1 ORDER BY m NULLS FIRST LIMIT 1
SELECT DISTINCT method FROM grounding ORDER BY 1 DESC LIMIT 1
SELECT node_id, resistance_ohm FROM grounding ORDER BY resistance_ohm DESC, ts DESC, node_id LIMIT 2
SELECT count(*) FROM (SELECT method FROM grounding INTERSECT SELECT soil FROM nodes) t
SELECT count(*) FROM grounding WHERE method NOT IN (SELECT region FROM nodes)
SELECT count(*) FROM nodes WHERE lat NOT IN (SELECT resistance_ohm FROM grounding)
SELECT count(*) FROM grounding WHERE date(ts) = '2023-01-05' AND ts::time >= '09:00'
SELECT count(*) FROM grounding WHERE ts > now() - '5 years'::interval AND ts < current_date + 1 AND ts <= current_timestamp + interval '1' day
SELECT extract(day FROM now() - max(ts)) > 3, date_part('day', max(ts) - min(ts)), (max(ts)::date - min(ts)::date) / 7 FROM grounding WHERE node_id = 'N1'
SELECT round(extract(epoch FROM restored_at - started_at) / 60), round(extract(epoch FROM restored_at - started_at) / 3600, 2), (extract(epoch FROM restored_at - started_at) / 120)::int FROM incidents
SELECT round(100.0 * count(*) FILTER (WHERE outage) / count(*), 1), 100 * count(*) FILTER (WHERE outage) / count(*), count(*)::numeric / 7, count(*)::float / 7, avg(outage::int) FROM incidents
SELECT to_timestamp(floor(extract(epoch FROM ts) / 604800) * 604800) AT TIME ZONE 'UTC', count(*) FROM grounding GROUP BY 1
SELECT date_trunc('month', ts) + interval '1 month - 1 day' FROM grounding ORDER BY 1 LIMIT 1
SELECT day - (row_number() OVER (ORDER BY day))::int, day - interval '1 day' * row_number() OVER (ORDER BY day) FROM node_daily WHERE node_id = 'N1' ORDER BY 1, 2 LIMIT 2
SELECT NULL UNION ALL SELECT restored_at - started_at FROM incidents ORDER BY 1 LIMIT 2
SELECT lag(ts, 1, '2020-01-01') OVER (ORDER BY ts, node_id), lead(ts) OVER (ORDER BY ts, node_id) - ts FROM grounding ORDER BY ts, node_id LIMIT 2
SELECT lat::numeric(5,1)::text, lat::numeric::text, (lat::numeric(5,1) / 3), lat::numeric(5,1) * 1.5, avg(lat::numeric(5,1)) OVER (), lat::real, trunc(lat::numeric, 1), ceil(lat), lat::numeric % 2 FROM nodes
SELECT started_at::time - restored_at::time, started_at::time + interval '20 hours', started_at::time::text, started_at - started_at::date, started_at::date + started_at::time FROM incidents
SELECT abs(extract(epoch FROM started_at - restored_at)), -(restored_at - started_at), (restored_at - started_at) / 2, started_at + (restored_at - started_at) / 2, greatest(restored_at - started_at, '3 hours') FROM incidents
SELECT CASE WHEN outage THEN 1 ELSE 0.5 END / 2, CASE WHEN outage THEN 3 ELSE 2.5 END::int, coalesce(NULL, 3) / 2 FROM incidents
SELECT region, array_agg(node_id ORDER BY lat DESC), (array_agg(node_id ORDER BY lat))[1], bool_and(lat > 50) FROM nodes GROUP BY 1
SELECT count(DISTINCT (region, station_id)), count(DISTINCT region) FROM nodes
SELECT 5::text || 5, 1::boolean, '1e3'::float8, ' 12 '::int, 't'::boolean, 7 / 2.0, 1e2, 2 ^ 0.5, 10 % 3.5
SELECT node_id FROM nodes LIMIT ALL OFFSET 5
SELECT node_id, sum(lat) OVER (ORDER BY lat RANGE BETWEEN 1 PRECEDING AND 0.5 FOLLOWING), count(*) OVER (ORDER BY region GROUPS 1 PRECEDING), count(*) FILTER (WHERE lat > 50) OVER (ORDER BY lat), stddev(lat) OVER (ORDER BY lat ROWS 1 PRECEDING) FROM nodes
WITH RECURSIVE d(day) AS (SELECT date '2025-01-01' UNION ALL SELECT day + 1 FROM d WHERE day < '2025-01-03') SELECT * FROM d
WITH m AS MATERIALIZED (SELECT region, count(*) FROM nodes GROUP BY 1) SELECT a.region, b.count FROM m a JOIN m b USING (count)
SELECT sum(strikes_per_km2), sum(precip_mm) FILTER (WHERE thunder), min(air_temp_c), max(ts), min(for_day) FROM weather
SELECT to_char(avg(restored_at - started_at), 'HH24:MI'), date_trunc('minute', avg(restored_at - started_at)), sum(restored_at - started_at)::text FROM incidents
SELECT isfinite(max(ts)), max(ts)::date - 7, max(ts) - interval '1 week' > min(ts), extract(epoch FROM max(ts))::bigint FROM grounding WHERE node_id = 'N2'
SELECT 'N' || g, g * 1.5 FROM generate_series(1, 3) AS g WHERE g <> 2
SELECT trim(node_id, 'N'), lpad(rod_count::text, 3, '0'), node_id < 'n', 'a' LIKE 'A', substr(node_id, 2)::int + 1 FROM nodes

-- A constant on the optional side of a join
SELECT s, node_id FROM (SELECT node_id,'x' s FROM electrode_visits) a RIGHT JOIN nodes USING(node_id) ORDER BY s, node_id
SELECT s, node_id FROM nodes LEFT JOIN (SELECT node_id, true s FROM electrode_visits) a USING(node_id) ORDER BY s, node_id
SELECT s, node_id FROM nodes FULL JOIN (SELECT node_id, true s FROM electrode_visits) a USING(node_id) ORDER BY s, node_id
SELECT s, count(*) FROM nodes LEFT JOIN (SELECT node_id, 1 s FROM electrode_visits) a USING(node_id) GROUP BY s
SELECT s, count(*) FROM (SELECT node_id, 1 s FROM electrode_visits) a RIGHT JOIN grounding USING(node_id) GROUP BY s
SELECT cause, node_id, count(*) OVER (PARTITION BY cause) FROM nodes LEFT JOIN incidents ON asset_id = node_id AND cause = 'power failure' ORDER BY cause, node_id
SELECT renewed, n.node_id FROM nodes n LEFT JOIN electrode_visits e ON e.node_id = n.node_id AND diameter_mm = 15.4 ORDER BY diameter_mm, n.node_id DESC
SELECT n.node_id, rank() OVER (PARTITION BY s ORDER BY lat) FROM (SELECT node_id,'x' s FROM electrode_visits) a RIGHT JOIN nodes n USING(node_id)
SELECT n.node_id, rank() OVER (PARTITION BY s ORDER BY lat + lon) FROM (SELECT node_id,'x' s FROM electrode_visits) a RIGHT JOIN nodes n USING(node_id)

-- Filters, limits and sorts that may be moved or dropped
SELECT * FROM (SELECT 'nodes' AS k, count(*) FROM nodes UNION ALL SELECT 'lines', count(*) FROM lines) t WHERE k = 'lines'
SELECT * FROM (SELECT 'nodes' AS k, region, count(*) FROM nodes GROUP BY ROLLUP (region)) t WHERE k = 'lines'
SELECT x FROM (SELECT length(node_id || region) * 3 - rod_count AS x FROM nodes ORDER BY 1) t ORDER BY x::text
SELECT g FROM generate_series(8, 11) g ORDER BY g::text
SELECT g FROM generate_series(-2, 2) g ORDER BY g * g, g
SELECT g FROM generate_series(-2, 2) g ORDER BY -g
SELECT g, g::boolean FROM (SELECT g::int FROM generate_series(-1, 1) g) t ORDER BY 2, 1
SELECT ts::time, node_id FROM (SELECT * FROM grounding ORDER BY ts LIMIT 2000) t ORDER BY 1, 2 LIMIT 2
SELECT region FROM nodes GROUP BY region, node_id ORDER BY 1
SELECT DISTINCT region FROM (SELECT region, node_id FROM nodes GROUP BY 1, 2) t
SELECT DISTINCT a.region FROM (SELECT region FROM nodes GROUP BY 1) a JOIN lines l ON l.region = a.region
SELECT DISTINCT a.from_node FROM nodes n LEFT JOIN (SELECT from_node FROM lines WHERE length_km > 150 GROUP BY 1) a ON a.from_node = n.node_id
SELECT a.k, count(*) FROM nodes n LEFT JOIN (SELECT nullif(from_node, 'N1') k, count(*) c FROM lines GROUP BY 1) a ON a.k = n.node_id GROUP BY a.k, a.c
SELECT count(*) FROM nodes n LEFT JOIN lines l ON l.from_node = n.node_id
SELECT count(*) FROM (SELECT n.region FROM nodes n LEFT JOIN lines l ON true LIMIT 10) t
SELECT * FROM (SELECT node_id, row_number() OVER (PARTITION BY region ORDER BY lat) rn FROM nodes) t WHERE rn = 1 AND node_id > 'N1'
SELECT * FROM (SELECT node_id, region, rank() OVER (ORDER BY region) r FROM nodes) t WHERE r <= 1
SELECT * FROM (SELECT region, count(*) c FROM nodes GROUP BY ROLLUP (region)) t WHERE region IS NULL
SELECT * FROM (SELECT 1 a, count(*) c FROM nodes) t WHERE a = 2
SELECT count(*) FROM (SELECT max(lat) FROM nodes WHERE false) t
SELECT node_id, CASE WHEN rod_count - rod_count = 0 THEN 0 ELSE 1 / (rod_count - rod_count) END FROM nodes
SELECT CASE WHEN period ~ '^[0-9]+$' THEN period::int END FROM (VALUES ('all'), ('2025')) t(period)
SELECT CASE WHEN p LIKE '____-__' THEN to_date(p, 'YYYY-MM') END, coalesce(1, 1 / 0) FROM (VALUES ('all'), ('2025-03')) t(p)
SELECT count(*) FROM nodes WHERE lat > 50 AND lat > 50.0 AND lat >= 51 AND rod_count = 8 AND rod_count >= 8.0
SELECT count(*) FROM nodes WHERE NOT (soil = 'a' AND lat > 60) AND (soil IS NULL OR soil <> soil)
SELECT NULL::int IN (SELECT 1 WHERE false), NULL::int = ALL (SELECT 1 WHERE false), 1 NOT IN (SELECT NULL::int)
SELECT * FROM (VALUES (1), (2.5), (NULL)) t(x)
SELECT x + 1 FROM (SELECT NULL::date x UNION ALL SELECT installed_on FROM nodes) t
SELECT first_value(lat) OVER (ORDER BY region DESC, node_id), lead(lat, -1) OVER (ORDER BY node_id DESC), sum(lat) OVER (ORDER BY region), sum(lat) OVER (ORDER BY region DESC) FROM nodes
SELECT count(*) OVER (ORDER BY resistance_ohm DESC RANGE 0.05 PRECEDING) FROM grounding WHERE node_id IN ('007', 'N1') ORDER BY 1 LIMIT 5
SELECT round(lat::numeric, 1) AS r, count(*) FROM nodes GROUP BY r ORDER BY r
SELECT node_id FROM nodes a WHERE lat = (SELECT max(lat) FROM nodes WHERE region = a.region)
SELECT node_id FROM nodes WHERE node_id IN (SELECT node_id FROM nodes WHERE lat > 51) AND EXISTS (SELECT * FROM nodes n WHERE n.region = nodes.region AND n.lat < nodes.lat)
SELECT region FROM nodes n GROUP BY region HAVING count(*) > (SELECT count(*) FROM lines l WHERE l.region = n.region) - 1
SELECT count(*) FILTER (WHERE s = 0), count(*) FILTER (WHERE a = 0), count(*) FILTER (WHERE d = 0) FROM (SELECT sum(precip_mm) OVER w s, avg(precip_mm) OVER w a, stddev(precip_mm) OVER w d FROM weather WINDOW w AS (PARTITION BY station_id ORDER BY for_day ROWS 4 PRECEDING)) t
SELECT node_id, day, sum(resistance_ohm) OVER w, var_samp(resistance_ohm) OVER w, stddev_pop(resistance_ohm) OVER w, avg(resistance_ohm) FILTER (WHERE resistance_ohm > 3) OVER w FROM node_daily WHERE day < '2023-03-01' WINDOW w AS (PARTITION BY node_id ORDER BY day ROWS BETWEEN 9 PRECEDING AND 2 PRECEDING)
SELECT count(DISTINCT ceil(air_temp_c)), count(*) FILTER (WHERE ceil(air_temp_c) IN (0, 1, 2, 3, 4)) FROM weather
SELECT DISTINCT count(*) OVER (PARTITION BY ceil(air_temp_c)), dense_rank() OVER (ORDER BY round(air_temp_c)) FROM weather
SELECT lag(rod_count, 1, 0.5) OVER w, lead(installed_on, 1, timestamp '2020-01-01 10:00') OVER w, lag(lat, 1, -1) OVER w FROM nodes WINDOW w AS (ORDER BY node_id)
SELECT x, x AT TIME ZONE 'Europe/Kyiv' FROM (SELECT visited_on x FROM electrode_visits UNION ALL SELECT started_at FROM incidents) t
SELECT started_at FROM incidents UNION SELECT visited_on FROM electrode_visits UNION ALL SELECT installed_on FROM nodes ORDER BY 1
SELECT count(n.*) FROM nodes n LEFT JOIN electrode_visits e USING (node_id)
SELECT node_id, lat ISNULL, lat + 1 ISNULL AS missing, NOT lat ISNULL FROM nodes WHERE retired_on ISNULL AND node_id NOTNULL
