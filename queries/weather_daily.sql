-- One row per station and local day with weather. It reaches back before the run, as earlier years stand in for missing months.
-- @column station_id text: Weather station
-- @column day date: Local day
-- @column air_temp_c double [°C]: Mean air temperature
-- @column precip_mm double [mm]: Rain and melted snow
-- @column snow_depth_cm double [cm]: Mean depth of snow
-- @column thunder boolean: Thunder was heard
-- @column strikes_per_km2 double [1/km²]: Strikes as counted; else `strikes_per_thunder_day` with thunder and 0 without
WITH days AS (
    SELECT
        station_id,
        reading_day(ts, for_day) AS day,
        avg(air_temp_c) AS air_temp_c,
        sum(precip_mm) AS precip_mm,
        avg(snow_depth_cm) AS snow_depth_cm,
        bool_or(thunder) AS thunder,
        sum(strikes_per_km2) AS counted
    FROM weather
    GROUP BY 1, 2
)

SELECT
    *,
    coalesce(counted, CASE WHEN thunder THEN $strikes_per_thunder_day WHEN NOT thunder THEN 0 END) AS strikes_per_km2
FROM days
WHERE day < $as_of
ORDER BY station_id, day;
