-- One row per node, level of `ground_events` and month: the sums that the seasonal and drift fits need, so that
-- neither reads the days again. In the names, t is years since 2020, y is ln R, temp is the soil's
-- temperature and wet is ln of its moisture. A sum ending in `_at_temp` covers only the days with a temperature.
-- @internal
-- @history
-- @per_node
-- @incremental month
-- @column node_id text: Node
-- @column life bigint: Renewals of the electrode before these days
-- @column started_on date: First day of the level
-- @column month date: First day of the month
-- @column first_day date: First day with a reading
-- @column last_day date: Last day with a reading
-- @column days_read bigint: Days with a reading, open circuits included
-- @column most_readings bigint: Most readings on one day
-- @column n bigint: Days with a resistance, glitches left out
-- @column t double: Σ t
-- @column y double: Σ y
-- @column t_t double: Σ t²
-- @column t_y double: Σ t·y
-- @column n_temp bigint: Days with a resistance and a temperature
-- @column temp double: Σ temp
-- @column temp_temp double: Σ temp²
-- @column temp_t double: Σ temp·t
-- @column temp_y double: Σ temp·y
-- @column t_at_temp double: Σ t
-- @column y_at_temp double: Σ y
-- @column n_wet bigint: Days with a resistance and a moisture
-- @column wet double: Σ wet
-- @column wet_wet double: Σ wet²
-- @column wet_t double: Σ wet·t
-- @column wet_y double: Σ wet·y
-- @column t_at_wet double: Σ t
-- @column y_at_wet double: Σ y
-- @column n_both bigint: Days with a resistance, a temperature and a moisture
-- @column temp_wet double: Σ temp·wet
-- @column temp_at_wet double: Σ temp
-- @column wet_at_temp double: Σ wet
WITH levels AS (
    SELECT node_id, life, day AS started_on, lead(day) OVER (PARTITION BY node_id ORDER BY day) AS ended_on
    FROM ground_events
    WHERE kind IN ('first_reading', 'renewal', 'step')
),

counted AS (
    SELECT g.node_id, l.life, l.started_on, g.day, g.readings, g.soil_temp_c, g.soil_moisture,
        CASE WHEN o.day IS NULL THEN g.resistance_ohm ELSE o.counts_as_ohm END AS ohm
    FROM (SELECT node_id, day, counts_as_ohm FROM ground_events WHERE kind = 'outlier') o
    RIGHT JOIN grounding_daily g ON g.node_id = o.node_id AND g.day = o.day
    JOIN levels l ON l.node_id = g.node_id AND g.day >= l.started_on AND (g.day < l.ended_on OR l.ended_on IS NULL)
    LEFT JOIN nodes n ON n.node_id = g.node_id
    -- A reading from outside the node's service is not of this electrode.
    WHERE g.day >= $since AND (g.day < n.installed_on OR g.day >= n.retired_on) IS NOT TRUE
),

days AS (
    SELECT node_id, life, started_on, day, readings,
        ln(ohm) AS y,
        CASE WHEN ohm > 0 THEN days_between(DATE '2020-01-01', day) / 365.25 END AS t,
        CASE WHEN ohm > 0 THEN soil_temp_c END AS temp,
        -- A probe that reads 0 has failed, and has no logarithm.
        ln(CASE WHEN ohm > 0 AND soil_moisture > 0 THEN soil_moisture END) AS wet
    FROM counted
)

SELECT node_id, life, started_on, month_start(day) AS month,
    min(day) AS first_day, max(day) AS last_day, count(*) AS days_read, max(readings) AS most_readings,
    count(y) AS n, sum(t) AS t, sum(y) AS y, sum(t * t) AS t_t, sum(t * y) AS t_y,
    count(temp) AS n_temp, sum(temp) AS temp, sum(temp * temp) AS temp_temp,
    sum(temp * t) AS temp_t, sum(temp * y) AS temp_y,
    sum(t) FILTER (WHERE temp IS NOT NULL) AS t_at_temp, sum(y) FILTER (WHERE temp IS NOT NULL) AS y_at_temp,
    count(wet) AS n_wet, sum(wet) AS wet, sum(wet * wet) AS wet_wet,
    sum(wet * t) AS wet_t, sum(wet * y) AS wet_y,
    sum(t) FILTER (WHERE wet IS NOT NULL) AS t_at_wet, sum(y) FILTER (WHERE wet IS NOT NULL) AS y_at_wet,
    count(temp * wet) AS n_both, sum(temp * wet) AS temp_wet,
    sum(temp) FILTER (WHERE wet IS NOT NULL) AS temp_at_wet, sum(wet) FILTER (WHERE temp IS NOT NULL) AS wet_at_temp
FROM days
GROUP BY node_id, life, started_on, month_start(day);
