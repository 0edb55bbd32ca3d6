-- One row per action that any run has listed, open or closed. Each run carries on from the rows of the one before it.
-- @internal
-- @step work_items
-- @column work_id text: Action
-- @column action text: Kind of action
-- @column asset_id text: What it is on
-- @column asset_kind text: `node`, `line`, `section`, `region` or `unknown`
-- @column region text: Region
-- @column name text: The node's name
-- @column address text: Its address
-- @column lat double [°]: Its latitude
-- @column lon double [°]: Its longitude
-- @column occasion text: Tells one outage or survey of an asset from its next
-- @column opened_on date: `--as-of` of the first run that listed it
-- @column due_on date: When it should be done
-- @column cause text: The case for it, when there last was one
-- @column remark text: Why it came back or woke
-- @column downtime_saved_h double [h]: Expected downtime saved in twelve months
-- @column severity double: How bad the fault is
-- @column priority bigint: Place among this run's needs, whatever its state
-- @column rank bigint: Place in the work list
-- @column state text: `open`, `assigned`, `snoozed`, `done` or `gone`
-- @column owner text: To whom it is assigned
-- @column snoozed_until date: Day on which it wakes
-- @column note text: The last note on it
-- @column closed_on date: When it was done, or its cause went
-- @column last_entry text: The last entry of `work_log` taken in
-- @column overridden_entry text: The last entry that later facts overrode
-- @column confirmed boolean: The facts after its close have shown the fault gone
-- @column before_ohm double [Ω]: The node's level when it was last listed
-- @column after_ohm double [Ω]: Its first level after the close
-- @column norm_ohm double [Ω]: The node's norm
-- @column last_reading_on date: Day of the node's last reading
-- @column last_ohm double [Ω]: That reading
-- @column last_test_on date: Day of its last earth test
-- @column last_test_ohm double [Ω]: That test

-- The run supplies `earlier_work_items`.
SELECT e.* REPLACE (coalesce(a.asset_id, e.asset_id) AS asset_id)
FROM earlier_work_items AS e LEFT JOIN asset_aliases AS a ON a.alias = e.asset_id AND e.asset_kind <> 'region';

SELECT * FROM work_log WHERE on_day <= $work_until;

SELECT
    s.node_id, s.region, n.name, n.address, n.lat, n.lon, s.norm_ohm,
    s.state = 'open' AS is_open,
    s.since_on, s.level_ohm, s.worst_ohm, s.last_reading_on, s.last_ohm, s.last_test_on, s.last_test_ohm,
    CASE WHEN s.sudden_rise THEN s.previous_level_ohm END AS rose_from_ohm,
    CASE WHEN s.sensor = 'silent' THEN s.last_sensor_on END AS silent_since,
    q.subject IS NOT NULL OR (s.sensor <> 'reporting' AND s.next_test_on < $as_of AND s.last_reading_on IS NOT NULL) IS TRUE
        OR (s.last_reading_on IS NULL AND count(s.last_reading_on) OVER () > 0) AS needs_test,
    t.subject IS NOT NULL AS failed_test,
    o.peak_ohm, coalesce(o.over_days, 0) AS over_days, o.over_loss_h, o.open_loss_h, o.wear_loss_h, o.season_on, o.exposed_on,
    -- Without readings, a break stays unseen until the year's end.
    o.open_loss_h * unseen_share($checks.break_rate_per_year / 8760, 8760) AS unseen_loss_h,
    CASE WHEN c.status = 'failing_joint' THEN c.drift_per_year END AS joint_drift_per_year,
    c.last_step_on, c.last_step_change, c.remaining_life_years, c.loss_basis
FROM node_status AS s
JOIN fleet_nodes AS n ON n.node_id = s.node_id
LEFT JOIN node_outlook AS o ON o.node_id = s.node_id
LEFT JOIN corrosion AS c ON c.node_id = s.node_id
LEFT JOIN data_quality AS q ON q.subject = s.node_id AND q.kind = 'stale_node'
LEFT JOIN data_quality AS t ON t.subject = s.node_id AND t.kind = 'failed_test';

SELECT asset_id, asset_kind, region, incident_id, local_day(started_at) AS started_on, open_h, cause FROM open_outages;

SELECT d.line_id, d.region, d.cable_type, d.length_km, covered_km_years AS km_years, last_outage_on
FROM line_damage AS d JOIN lines AS l ON l.line_id = d.line_id
WHERE covered_km_years > 0 AND (l.retired_on IS NULL OR l.retired_on > $as_of)
ORDER BY 1;

SELECT line_id, cause_class, outages, coalesce(downtime_h, 0) AS downtime_h FROM line_damage_causes;

SELECT
    region,
    region_restoration_norm_h(region) AS norm_h,
    local_day(min(started_at)) AS first_on,
    count(*) AS outages,
    avg(restore_h) AS mean_h,
    count(*) FILTER (WHERE started_at >= day_start(add_days($as_of, -365))) AS recent_outages,
    avg(restore_h) FILTER (WHERE started_at >= day_start(add_days($as_of, -365))) AS recent_mean_h,
    local_day(max(started_at) FILTER (WHERE restore_h > region_restoration_norm_h(region))) AS last_slow_on
FROM line_restorations
WHERE restore_h IS NOT NULL AND region IN (
    SELECT f.region FROM fleet_lines AS f WHERE f.retired_on IS NULL OR f.retired_on > $as_of
)
GROUP BY 1;

SELECT section_id, region, fault_class, lacks_cathodic, limit_on, last_survey_on, next_survey_on, repair_due_on FROM pipe_reliability;
