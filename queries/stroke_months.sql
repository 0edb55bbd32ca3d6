-- One row per node and month that the list of strokes covers, whatever the run's first day: the ground flashes within 10 km.
-- @internal
-- @column node_id text: Node
-- @column month date: First day of the month
-- @column covered_days bigint: Days of the month that the list covers at the node
-- @column flashes bigint: Ground flashes within 10 km on those days
-- @column strikes_per_month double [1/km²]: Flashes over that area, per 30 days
WITH located AS (
    SELECT ts, lat, lon, cloud, local_day(ts) AS day FROM strokes WHERE local_day(ts) < $as_of
),

-- A list says nothing of its quiet days, so a gap as long as a winter is calm. A longer one parts two lists.
days AS (
    SELECT day, CASE WHEN days_between(lag(day) OVER (ORDER BY day), day) <= 240 THEN 0 ELSE 1 END AS starts_list
    FROM (SELECT DISTINCT day FROM located) AS listed_days
),

listed AS (
    SELECT day, sum(starts_list) OVER (ORDER BY day) AS list FROM days
),

-- Each square degree in which a list has strokes, with the list's own bounds.
squares AS (
    SELECT
        list, floor(lat) AS square_lat, floor(lon) AS square_lon,
        min(min(l.day)) OVER whole AS first_day, max(max(l.day)) OVER whole AS last_day,
        min(min(lat)) OVER whole AS south, max(max(lat)) OVER whole AS north,
        min(min(lon)) OVER whole AS west, max(max(lon)) OVER whole AS east
    FROM located AS s JOIN listed AS l ON l.day = s.day
    GROUP BY 1, 2, 3
    WINDOW whole AS (PARTITION BY list)
),

-- 10 km is 0.09° of latitude.
sites AS (
    SELECT node_id, lat, lon, 0.09 / greatest(cos(radians(lat)), 0.05) AS reach_lon
    FROM nodes
    WHERE lat IS NOT NULL AND lon IS NOT NULL
),

steps AS (
    SELECT unnest([-1, 0, 1]) AS step
),

-- A list covers a node that lies within its bounds and has one of its strokes in the same or the next square degree.
covered AS (
    SELECT DISTINCT node_id, first_day, last_day
    FROM (
        SELECT sites.*, floor(lat) + a.step AS square_lat, floor(lon) + b.step AS square_lon
        FROM sites CROSS JOIN steps AS a CROSS JOIN steps AS b
    ) AS n
    JOIN squares AS s ON s.square_lat = n.square_lat AND s.square_lon = n.square_lon
    WHERE lat BETWEEN south - 0.09 AND north + 0.09 AND lon BETWEEN west - reach_lon AND east + reach_lon
),

list_months AS (
    SELECT first_day, month_start(day) AS month, count(*) AS covered_days
    FROM (
        SELECT first_day, unnest(range(first_day, add_days(last_day, 1), INTERVAL '1 day')) AS day
        FROM (SELECT DISTINCT first_day, last_day FROM squares) AS lists
    ) AS list_days
    GROUP BY 1, 2
),

-- Cells of a quarter of a degree keep the join from pairing every stroke with every node. They reach 20 km, since a
-- stroke within 10 km may belong to a flash that began further out.
node_cells AS (
    SELECT node_id, lat, lon, cell_lat, (cell + 1440) % 1440 AS cell_lon
    FROM (
        SELECT *, unnest(range(CAST(floor((lon - 2 * reach_lon) * 4) AS bigint), CAST(floor((lon + 2 * reach_lon) * 4) AS bigint) + 1)) AS cell
        FROM (
            SELECT *, unnest(range(CAST(floor((lat - 0.18) * 4) AS bigint), CAST(floor((lat + 0.18) * 4) AS bigint) + 1)) AS cell_lat
            FROM sites
        ) AS bands
    ) AS cells
),

nearby AS (
    SELECT s.*
    FROM (
        SELECT
            ts, day, lat, lon, CAST(floor(date_part('epoch', ts)) AS bigint) AS second,
            CAST(floor(lat * 4) AS bigint) AS cell_lat, (CAST(floor(lon * 4) AS bigint) + 1440) % 1440 AS cell_lon
        FROM located
        WHERE cloud IS NOT TRUE
    ) AS s
    JOIN (SELECT DISTINCT cell_lat, cell_lon FROM node_cells) AS c ON c.cell_lat = s.cell_lat AND c.cell_lon = s.cell_lon
),

-- A flash is counted at its first stroke: one with no other in the second before it and within 10 km.
first_strokes AS (
    SELECT s.day, s.lat, s.lon, s.cell_lat, s.cell_lon
    FROM nearby AS s
    LEFT JOIN (SELECT ts, lat, lon, unnest([second, second + 1]) AS second FROM nearby) AS e
        ON e.second = s.second
        AND (e.ts < s.ts OR (e.ts = s.ts AND (e.lat < s.lat OR (e.lat = s.lat AND e.lon < s.lon))))
        AND hours_between(e.ts, s.ts) * 3600 <= 1.0000001
        AND 111.195 * sqrt(power(s.lat - e.lat, 2) + power(degrees(sin(radians(s.lon - e.lon))) * cos(radians(s.lat)), 2)) <= 10
        AND cos(radians(s.lon - e.lon)) > 0
    WHERE e.ts IS NULL
),

counted AS (
    SELECT node_id, month_start(day) AS month, count(*) AS flashes
    FROM first_strokes AS s JOIN node_cells AS n ON n.cell_lat = s.cell_lat AND n.cell_lon = s.cell_lon
    WHERE 111.195 * sqrt(power(s.lat - n.lat, 2) + power(degrees(sin(radians(s.lon - n.lon))) * cos(radians(n.lat)), 2)) <= 10
    GROUP BY 1, 2
)

SELECT
    c.node_id, m.month, covered_days, coalesce(flashes, 0) AS flashes,
    30.0 * coalesce(flashes, 0) / covered_days / (pi() * 100) AS strikes_per_month
FROM covered AS c
JOIN list_months AS m ON m.first_day = c.first_day
LEFT JOIN counted AS f ON f.node_id = c.node_id AND f.month = m.month
ORDER BY 1, 2;
