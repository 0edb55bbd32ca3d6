-- One row per line that the log has covered, over all covered time before the run's end, whatever `--from` says.
-- @internal
-- @needs lines
-- @column line_id text: Line
-- @column region text: Region
-- @column cable_type text: Cable type
-- @column length_km double [km]: Length
-- @column covered_h double [h]: Time in service that the log covers
-- @column covered_km_years double [km·years]: Length times that; NULL if the length is unknown
-- @column outages bigint: Outages
-- @column downtime_h double [h]: Unplanned downtime
-- @column last_outage_on date: Day on which the last outage started
WITH exposure AS (
    SELECT
        line_id, l.region, cable_type, length_km,
        sum(greatest(0, hours_between(
            greatest(started_at, day_start(installed_on)), least(ends_at, day_start(retired_on))
        ))) AS covered_h
    FROM log_coverage AS c JOIN fleet_lines AS l ON l.region = c.region
    WHERE covered AND asset_kind = 'line'
    GROUP BY 1, 2, 3, 4
),

damage AS (
    SELECT line_id AS damaged_id, sum(outages) AS outages, sum(downtime_h) AS downtime_h, max(last_outage_on) AS last_outage_on
    FROM line_damage_causes
    GROUP BY 1
)

SELECT
    e.*,
    length_km * covered_h / 8760 AS covered_km_years,
    coalesce(outages, 0) AS outages,
    coalesce(downtime_h, 0) AS downtime_h,
    last_outage_on
FROM exposure AS e LEFT JOIN damage ON damaged_id = line_id
WHERE covered_h > 0
ORDER BY line_id;
