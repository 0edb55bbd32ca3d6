-- One row per station, day and depth: the soil as modelled from the station's weather and corrected by its probes.
-- A station with ten months of air temperature covers the whole run, and reaches back to the first reading or incident;
-- one with less covers its own record.
-- @history
-- @step soil_column
-- @column station_id text: Weather station
-- @column day date: Local day
-- @column depth_m double [m]: 0.1, 0.2, 0.5, 1, 2 or 3
-- @column temp_c double [°C]: Soil temperature
-- @column moisture double [m³/m³]: Soil water; NULL where the station reports neither rain nor moisture
-- @column relative_resistivity double: Resistivity as a multiple of that at 20 °C and field capacity
-- @column source text: `probes` if any was read that day, else `weather`, or `climate` in a gap of the weather
SELECT station_id, day, air_temp_c, precip_mm, snow_depth_cm FROM weather_daily;

SELECT
    station_id,
    reading_day(ts, for_day) AS day,
    depth_m,
    avg(temp_c) AS temp_c,
    avg(moisture) AS moisture,
    avg(resistivity_ohm_m) AS resistivity_ohm_m
FROM soil_probes
WHERE reading_day(ts, for_day) < $as_of
GROUP BY 1, 2, 3;

SELECT station_id, soil FROM nodes;

SELECT version, scope, name, value FROM parameters;
