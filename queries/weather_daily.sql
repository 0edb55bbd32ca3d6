-- One row per station and local day with weather. It reaches back before the run, as earlier years stand in for missing months.
-- @column station_id text: Weather station
-- @column day date: Local day
-- @column air_temp_c double [°C]: Mean air temperature
-- @column precip_mm double [mm]: Rain and melted snow
-- @column snow_depth_cm double [cm]: Mean depth of snow
-- @column thunder boolean: Thunder was heard; NULL all through a blind record
-- @column strikes_per_km2 double [1/km²]: Strikes as counted; else `strikes_per_thunder_day` with thunder and 0 without
-- @column blind boolean: The station's thunder flag is never true in a year or more, so it is ignored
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
),

records AS (
    SELECT
        *,
        coalesce(
            NOT bool_or(thunder) OVER record AND NOT is_calm_station(station_id) AND days_between(
                min(CASE WHEN NOT thunder THEN day END) OVER record, max(CASE WHEN NOT thunder THEN day END) OVER record
            ) >= 364,
            false
        ) AS blind,
        -- A year whose values all tell of lightning gives them only when there is some, so its blanks are calm days.
        bool_and(thunder) OVER calendar_year OR min(counted) OVER calendar_year > 0 AS blank_is_calm
    FROM days
    WINDOW record AS (PARTITION BY station_id), calendar_year AS (PARTITION BY station_id, date_part('year', day))
)

SELECT
    station_id, day, air_temp_c, precip_mm, snow_depth_cm, blind,
    CASE WHEN NOT blind THEN thunder END AS thunder,
    coalesce(
        counted,
        CASE WHEN thunder THEN $strikes_per_thunder_day WHEN blank_is_calm OR (NOT thunder AND NOT blind) THEN 0 END
    ) AS strikes_per_km2
FROM records
WHERE day < $as_of
ORDER BY station_id, day;
