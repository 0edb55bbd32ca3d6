-- One row per node and local day with a grounding reading. It reaches back before the run, since a ground's state does.
-- @history
-- @per_node
-- @incremental day
-- @column node_id text: Node
-- @column day date: Local day
-- @column resistance_ohm double [Ω]: Median of the readings that were not open circuits; NULL if all were
-- @column open_share double: Share of the readings that were open circuits
-- @column readings bigint: Readings on the day
-- @column soil_temp_c double [°C]: Mean soil temperature at the electrode
-- @column soil_moisture double [m³/m³]: Mean soil moisture at the electrode
-- @column last_ts timestamp: Time of the day's last reading
-- @column ends_open boolean: That reading was an open circuit
-- @column marked_ohm double [Ω]: Highest reading that may be a technician's: it has a date alone, or a `method` that does not name a sensor

-- The filter on ts only prunes files, with a margin for rows dated in another zone. The run trims the days exactly.
SELECT
    node_id,
    reading_day(ts, for_day) AS day,
    median(resistance_ohm) FILTER (WHERE open_circuit IS NOT TRUE) AS resistance_ohm,
    CAST(count(*) FILTER (WHERE open_circuit) AS double) / count(*) AS open_share,
    count(*) AS readings,
    avg(soil_temp_c) AS soil_temp_c,
    avg(soil_moisture) AS soil_moisture,
    max(ts) AS last_ts,
    coalesce(max(ts) FILTER (WHERE open_circuit) = max(ts), false) AS ends_open,
    max(resistance_ohm) FILTER (
        WHERE NOT coalesce(open_circuit, false) AND (for_day IS NOT NULL OR method !~* '^$|sensor|auto|logger|monitor|online')
    ) AS marked_ohm
FROM grounding
WHERE ts >= day_start(add_days($since, -2)) AND ts < day_start(add_days($as_of, 2))
GROUP BY 1, 2
ORDER BY 1, 2;
