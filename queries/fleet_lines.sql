-- One row per line, with its service within the run.
-- @internal
-- @column line_id text: Line
-- @column region text: Region
-- @column length_km double [km]: Length
-- @column cable_type text: Cable type
-- @column from_node text: Node at one end
-- @column to_node text: Node at the other end
-- @column installed_on date: First day in service
-- @column retired_on date: First day out of service
-- @column risk_group text: Lines of one group fail together
-- @column availability double: A given figure
-- @column first_day date: First day in service within the run
-- @column end_day date: The day after the last one; not after first_day if it never served in the run
SELECT
    line_id,
    coalesce(nullif(region, ''), 'unassigned') AS region,
    -- In results, `all` stands for every type together.
    CASE WHEN cable_type = 'all' THEN 'all (as listed)' ELSE coalesce(nullif(cable_type, ''), 'unknown') END AS cable_type,
    length_km, from_node, to_node, installed_on, retired_on, risk_group, availability,
    greatest(installed_on, $from) AS first_day,
    least(retired_on, $as_of) AS end_day
FROM lines
ORDER BY line_id;

-- @note
SELECT 'There are no lines, so there are no damage densities and no line availability. Import `lines`.'
FROM fleet_lines HAVING count(*) = 0;
