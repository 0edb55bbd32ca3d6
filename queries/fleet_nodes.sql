-- One row per node that is listed or has readings, with the fleet's parameters where it has none of its own.
-- @internal
-- @column node_id text: Node
-- @column listed boolean: It is in `nodes`
-- @column name text: Name of the site
-- @column address text: Its address
-- @column region text: Region
-- @column station_id text: Weather station
-- @column lat double [°]: Latitude
-- @column lon double [°]: Longitude
-- @column installed_on date: First day in service
-- @column retired_on date: First day out of service
-- @column norm_ohm double [Ω]: Greatest resistance allowed
-- @column failure_rate_per_h double [1/h]: Rate of failures other than by lightning
-- @column protection_beta double: Quality of the surge protector
-- @column lightning_repair_h double [h]: Time to restore service after lightning
-- @column soil text: Soil preset
-- @column soil_resistivity_ohm_m double [Ω·m]: Reference resistivity of the soil
-- @column material text: Electrode material preset
-- @column rod_length_m double [m]: Length of a rod
-- @column rod_diameter_mm double [mm]: Diameter of a new rod
-- @column rod_top_depth_m double [m]: Depth of a rod's top
-- @column rod_count bigint: Rods
-- @column rod_spacing_m double [m]: Distance between rods
-- @column stray_current_a double [A]: Direct current that leaves the electrode
-- @column inspection_interval_h double [h]: Time between visits
-- @column first_day date: First day in service within the run
-- @column end_day date: The day after the last one; not after first_day if it never served in the run
-- @column last_reading_on date: Last measured day before the run's end
WITH measured AS (
    SELECT node_id AS measured_id, max(day) AS last_reading_on FROM grounding_daily GROUP BY 1
)

SELECT
    coalesce(node_id, measured_id) AS node_id,
    node_id IS NOT NULL AS listed,
    coalesce(nullif(region, ''), 'unassigned') AS region,
    coalesce(norm_ohm, region_norm_ohm(coalesce(nullif(region, ''), 'unassigned'))) AS norm_ohm,
    coalesce(failure_rate_per_h, $failure_rate_per_h) AS failure_rate_per_h,
    coalesce(protection_beta, $protection_beta) AS protection_beta,
    coalesce(lightning_repair_h, $lightning_repair_h) AS lightning_repair_h,
    name, address, station_id, lat, lon, installed_on, retired_on, soil, soil_resistivity_ohm_m, material,
    rod_length_m, rod_diameter_mm, rod_top_depth_m, rod_count, rod_spacing_m, stray_current_a, inspection_interval_h,
    greatest(installed_on, $from) AS first_day,
    least(retired_on, $as_of) AS end_day,
    last_reading_on
FROM nodes FULL JOIN measured ON node_id = measured_id
ORDER BY 1;

-- @note
SELECT 'There are no nodes and no grounding readings, so there is no node availability. Import `nodes` and `grounding`.'
FROM fleet_nodes HAVING count(*) = 0;
