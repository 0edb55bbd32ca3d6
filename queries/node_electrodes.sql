-- One row per node: its electrode as listed, and how fast the soil at its station lets metal corrode.
-- @internal
-- @history
-- @column node_id text: Node
-- @column region text: Region
-- @column station_id text: Weather station
-- @column norm_ohm double [Ω]: Greatest resistance allowed
-- @column installed_on date: First day in service
-- @column first_day date: First day in service since the data begin
-- @column end_day date: The day after the last one
-- @column soil text: Soil
-- @column soil_resistivity_ohm_m double [Ω·m]: Reference resistivity of the soil
-- @column material text: Electrode material preset
-- @column rod_length_m double [m]: Length of a rod
-- @column rod_diameter_mm double [mm]: Diameter of a new rod
-- @column rod_top_depth_m double [m]: Depth of a rod's top
-- @column rod_count bigint: Rods
-- @column rod_spacing_m double [m]: Distance between rods
-- @column stray_current_a double [A]: Direct current that leaves the electrode
-- @column pace double: Mean pace of corrosion at 1 and 2 m; NULL without a year of soil temperatures
WITH stations AS (
    SELECT station_id AS station, avg(corrosion_pace(temp_c, coalesce(moisture, 0.25))) AS pace
    FROM soil_daily
    WHERE depth_m IN (1.0, 2.0)
    GROUP BY 1
    HAVING count(*) >= 2 * 365
)

SELECT node_id, region, station_id, norm_ohm, installed_on, greatest(installed_on, $from) AS first_day, end_day,
    soil, soil_resistivity_ohm_m, material,
    rod_length_m, rod_diameter_mm, rod_top_depth_m, rod_count, rod_spacing_m, stray_current_a, pace
FROM fleet_nodes
LEFT JOIN stations ON station = station_id
ORDER BY node_id;
