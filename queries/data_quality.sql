-- One row per node, line, station or unknown asset whose data weakens a figure, and the way in which it does.
-- @column kind text: unlisted_node, no_readings, stale_node, erratic_node, failed_test, no_lightning, stale_station, unknown_asset, near_id, out_of_service, ends_before_start, closed_without_end, implausible_duration, blind_station, all_rejected, rejected_message, bad_field, reset_clock, running_total, unknown_length or shared_id
-- @column subject text: The id
-- @column detail text: What is wrong, and the remedy
-- @column count bigint: Incidents, months or messages concerned
-- @column last_day date: Last day with data
WITH stations AS (
    SELECT station_id AS reporting_id, max(day) AS last_day FROM weather_daily GROUP BY 1
),

findings (kind, subject, count, last_day) AS (
    SELECT 'unlisted_node' AS kind, node_id, CAST(NULL AS bigint) AS count, last_reading_on FROM fleet_nodes WHERE NOT listed
    UNION ALL
    SELECT 'no_readings', node_id, NULL AS count, last_reading_on FROM fleet_nodes WHERE last_reading_on IS NULL AND first_day < end_day
    UNION ALL
    SELECT 'stale_node', node_id, NULL AS count, CASE WHEN sensor = 'silent' THEN last_sensor_on ELSE last_reading_on END
    FROM node_status
    WHERE sensor = 'silent'
        OR (last_reading_on < add_days($as_of, -greatest(366, $stale_after_days)) AND coalesce(next_test_on < $as_of, true))
    UNION ALL
    SELECT 'failed_test', node_id, NULL AS count, last_test_on
    FROM node_status
    WHERE state IN ('ok', 'near_norm') AND last_test_ohm > greatest(norm_ohm, worst_ohm * (1.0 + $corrosion.large_change))
        AND last_test_on >= improved_on AND coalesce(last_test_on > renewed_on, true)
    UNION ALL
    SELECT 'erratic_node', d.node_id, count(*), max(d.day)
    FROM node_status s
    JOIN grounding_daily d ON d.node_id = s.node_id
    LEFT JOIN ground_events e ON e.node_id = d.node_id AND e.day = d.day AND e.kind = 'outlier' AND e.counts_as_ohm IS NULL
    WHERE d.day >= add_days($as_of, -90) AND d.day >= improved_on
        AND ((open_share > 0 AND NOT ends_open) OR (e.day IS NOT NULL AND resistance_ohm > norm_ohm))
    GROUP BY d.node_id
    HAVING count(*) >= 6
    UNION ALL
    SELECT 'no_lightning', node_id, count(*), NULL AS last_day FROM node_lightning WHERE source = 'unknown' GROUP BY node_id
    UNION ALL
    SELECT DISTINCT 'stale_station', station_id, NULL AS count, last_day
    FROM fleet_nodes LEFT JOIN stations ON reporting_id = station_id
    WHERE station_id IS NOT NULL AND end_day = $as_of AND (last_day IS NULL OR last_day < add_days($as_of, -$stale_after_days))
    UNION ALL
    SELECT CASE WHEN in_service THEN 'unknown_asset' ELSE 'out_of_service' END, asset_id, count(*), max(day)
    FROM events WHERE asset_kind = 'unknown' OR NOT in_service GROUP BY asset_id, in_service
    UNION ALL
    SELECT 'ends_before_start', asset_id, count(*), max(local_day(started_at))
    FROM incidents
    WHERE (restored_at < started_at OR repaired_at < started_at) AND started_at >= $from_ts AND started_at < $as_of_ts
        AND coalesce(status, '') <> 'cancelled'
    GROUP BY asset_id
    UNION ALL
    SELECT 'closed_without_end', asset_id, count(*), max(local_day(started_at))
    FROM incidents
    WHERE status = 'closed' AND outage IS NOT FALSE AND coalesce(restored_at, repaired_at) IS NULL
        AND started_at >= $from_ts AND started_at < $as_of_ts
    GROUP BY asset_id
    UNION ALL
    SELECT 'implausible_duration', asset_id, count(*), max(local_day(started_at))
    FROM incident_spans WHERE implausible AND ends_at >= $from_ts GROUP BY asset_id
    UNION ALL
    SELECT 'blind_station', station_id, NULL AS count, max(day) FROM weather_daily WHERE blind GROUP BY station_id
    UNION ALL
    SELECT kind, subject, count, last_day FROM device_findings
    UNION ALL
    SELECT 'near_id', written_id, NULL AS count, NULL AS last_day FROM near_ids
    UNION ALL
    SELECT 'unknown_length', line_id, NULL AS count, NULL AS last_day FROM fleet_lines WHERE length_km IS NULL AND first_day < end_day
    UNION ALL
    SELECT 'shared_id', line_id, NULL AS count, NULL AS last_day FROM fleet_lines JOIN fleet_nodes ON node_id = line_id
)

SELECT
    findings.*,
    CASE kind
        WHEN 'unlisted_node' THEN 'Has readings but is not in `nodes`, so it is reported under `unassigned`'
        WHEN 'no_readings' THEN 'Has no grounding reading'
        WHEN 'stale_node' THEN 'Its readings have stopped; check the sensor, or measure it'
        WHEN 'erratic_node' THEN 'Its readings keep jumping over the norm or opening for a moment; check the sensor and the joints'
        WHEN 'failed_test' THEN 'Failed its last earth test by far, though its other readings are within the norm; test it again'
        WHEN 'no_lightning' THEN 'Has months with no lightning data, so no dynamic figure for them; import weather with '
            || 'thunder or strikes for its station, or set climate or thunder_days under [model]'
        WHEN 'stale_station' THEN 'Has sent no recent weather'
        WHEN 'unknown_asset' THEN 'Has incidents but is in neither `nodes` nor `lines`, so they are reported under `unassigned`'
        WHEN 'out_of_service' THEN 'Has incidents outside its service life, which stay out of the densities'
        WHEN 'ends_before_start' THEN 'Has incidents that end before they start, so those ends count in no downtime or mean; '
            || 'import the rows again with all their times'
        WHEN 'closed_without_end' THEN 'Has closed tickets with no end. They add no downtime and stay out of the '
            || 'restoration times, so both may be too low; import their ends'
        WHEN 'implausible_duration' THEN 'Has outages or planned windows longer than longest_plausible_h under [model.log], '
            || 'or outages that end as they start. They count as given; correct any ticket that was left open or closed late'
        WHEN 'blind_station' THEN 'Shows no thunder in a year or more, so its thunder flag is ignored, as that of a record '
            || 'which cannot show any; if it truly had none, name it in calm_stations under [model]'
        WHEN 'all_rejected' THEN 'All of its messages are being rejected, so a fault there would raise no alarm; see `rejects`'
        WHEN 'rejected_message' THEN 'Has sent messages in the last week that could not be read; see `rejects`'
        WHEN 'bad_field' THEN 'Has sent fields in the last week that were left out of its readings; see `device_faults`'
        WHEN 'reset_clock' THEN 'Its clock was reset, so readings of the last week have the time of receipt; set the clock'
        WHEN 'running_total' THEN 'Its rain looks like a running total, which is summed as if each were new rain; '
            || 'set counter = true in its mapping'
        WHEN 'near_id' THEN 'Differs from the listed ' || listed_id || ' only in case, spacing or the order of its ends; '
            || 'import its file again with --match-ids'
        WHEN 'unknown_length' THEN 'Has no length_km, so it stays out of the densities with its incidents'
        WHEN 'shared_id' THEN 'Names both a node and a line, so its incidents count against both; rename one'
    END AS detail
FROM findings LEFT JOIN near_ids ON kind = 'near_id' AND written_id = subject
ORDER BY kind, subject;

-- @note
SELECT min(subject) || CASE WHEN count(*) > 1 THEN ' and ' || CAST(count(*) - 1 AS text) || ' more' ELSE '' END
    || ': ' || detail || '. See `data_quality`, kind ' || kind || '.'
FROM data_quality
GROUP BY kind, detail
ORDER BY kind;
