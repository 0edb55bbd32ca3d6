-- One row per subject and test: whether it meets its norm, and why. `run --check`, the report and the digest only show these.
-- States are as they were at the run's end, and means are over the judged days.
-- @step verdicts
-- @column rank bigint: Place, from 1. Misses come first: what is true now, then what was observed, then what the model expects
-- @column subject_kind text: `region`, `channel`, `line`, `node`, `section`, `station`, `run`, or `unknown` for an asset that is not listed
-- @column subject text: Its id
-- @column name text: A node's name
-- @column region text: Region
-- @column test text: `outage_open`, `open_circuit`, `steel_fault`, `earth_resistance`, `observed_availability`, `restoration`, `dynamic_availability`, `sensor_reporting`, `station_reporting` or `days_covered`
-- @column basis text: What the test rests on: `now`, `observed`, `expected` or `data`
-- @column result text: `meets`, `misses` or `unknown`
-- @column value double: An availability; hours down, or to restore; ohms in the worst month; a fault class; or days of silence
-- @column norm double: The limit for that value
-- @column share double: Share of the judged time that a mean rests on
-- @column reason text: The evidence, in words
-- @column fails_check boolean: It makes `run --check` exit with 3
-- @column from_day date: First day judged
-- @column until_day date: The day after the last one

-- The first statement gives the snoozed actions. Each of the others gives facts, and the step applies the rules.
SELECT asset_id, action, snoozed_until FROM work_items WHERE state = 'snoozed';

SELECT
    'outage_open' AS test, asset_kind AS subject_kind, asset_id AS subject, name, o.region, cause,
    open_h AS value, region_restoration_norm_h(o.region) AS norm, local_day(started_at) AS day
FROM open_outages AS o LEFT JOIN fleet_nodes ON node_id = asset_id;

-- A level does not show that a ground is sound if its readings have stopped, or if others speak against it.
WITH flagged AS (
    SELECT
        subject AS flagged_id,
        max(last_day) FILTER (WHERE kind = 'stale_node') AS stale_since,
        bool_or(kind = 'failed_test') AS failed_test,
        bool_or(kind = 'erratic_node') AS erratic
    FROM data_quality
    GROUP BY 1
),

unconfirmed AS (
    SELECT node_id AS unconfirmed_id, count(*) AS unconfirmed_days
    FROM ground_events
    WHERE kind = 'outlier' AND counts_as_ohm IS NOT NULL
    GROUP BY 1
)

SELECT
    CASE WHEN state = 'open' THEN 'open_circuit' ELSE 'earth_resistance' END AS test,
    'node' AS subject_kind, s.node_id AS subject, n.name, s.region,
    CASE WHEN state <> 'open' THEN worst_ohm END AS value,
    CASE WHEN state <> 'open' THEN s.norm_ohm END AS norm,
    CASE WHEN state = 'open' THEN since_on ELSE s.last_reading_on END AS day,
    coalesce(s.last_reading_on <= stale_since, false) AS stale,
    last_ohm,
    CASE
        WHEN failed_test THEN 'failed_test'
        WHEN unconfirmed_days > 1 AND last_ohm > s.norm_ohm THEN 'rising'
        WHEN erratic THEN 'erratic'
    END AS doubt
FROM node_status AS s
JOIN fleet_nodes AS n ON n.node_id = s.node_id
LEFT JOIN flagged ON flagged_id = s.node_id
LEFT JOIN unconfirmed ON unconfirmed_id = s.node_id;

SELECT 'steel_fault' AS test, 'section' AS subject_kind, section_id AS subject, region, fault_class AS value, 1 AS norm
FROM pipe_reliability;

SELECT
    CASE kind WHEN 'stale_node' THEN 'sensor_reporting' ELSE 'station_reporting' END AS test,
    CASE kind WHEN 'stale_node' THEN 'node' ELSE 'station' END AS subject_kind,
    subject, name, region, last_day AS day, days_between(last_day, $as_of) AS value, true AS stale
FROM data_quality LEFT JOIN fleet_nodes ON node_id = subject AND kind = 'stale_node'
WHERE kind IN ('stale_node', 'stale_station');

SELECT 'days_covered' AS test, 'run' AS subject_kind, 'run' AS subject WHERE $from >= $as_of;

-- Nodes and regions. Whole months are taken from their totals, so only the days at the two ends are read.
WITH modelled AS (
    SELECT node_id, sum(covered_days) AS covered_days, sum(downtime_h) AS expected_h
    FROM (
        SELECT node_id, covered_days, downtime_h FROM node_month_totals
        WHERE month >= month_start($whole_from) AND month < $whole_until AND $whole_from < $whole_until
        UNION ALL
        SELECT node_id, 1 AS covered_days, 24 * (1 - availability) AS downtime_h FROM node_daily
        WHERE availability IS NOT NULL
            AND ((day >= $judge_from AND day < $whole_from) OR (day >= $whole_until AND day < $judge_until))
    )
    GROUP BY 1
),

logged AS (
    SELECT
        asset_id,
        sum(CASE WHEN kind = 'logged' THEN hours ELSE 0 END) AS logged_h,
        sum(CASE WHEN kind = 'down' THEN hours ELSE 0 END) AS down_h,
        sum(CASE WHEN kind = 'logged' THEN 0 ELSE hours END) AS known_down_h
    FROM (
        SELECT asset_id, kind, hours_between(greatest(started_at, $judge_from_ts), least(ends_at, $judge_until_ts)) AS hours
        FROM (
            SELECT asset_id, 'logged' AS kind, started_at, ends_at FROM logged_spans
            UNION ALL
            SELECT asset_id, 'down' AS kind, started_at, ends_at FROM downtime_spans
            UNION ALL
            SELECT asset_id, 'down_unlogged' AS kind, started_at, ends_at FROM unlogged_outage_pieces
        )
    )
    WHERE hours > 0
    GROUP BY 1
),

unended AS (
    SELECT asset_id AS unended_id, count(*) AS unended
    FROM events
    WHERE outage AND in_service AND covered AND NOT is_open AND coalesce(restored_at, repaired_at) IS NULL AND downtime_h = 0
        AND day >= $judge_from AND day < $judge_until
    GROUP BY 1
),

served AS (
    SELECT
        n.node_id, name, region, covered_days, expected_h, logged_h, down_h, known_down_h, unended,
        days_between(greatest(installed_on, $judge_from), least(retired_on, $judge_until)) AS days,
        1 - day_availability(norm_ohm, 0, 0, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h) AS classical_loss
    FROM fleet_nodes AS n
    LEFT JOIN modelled AS m ON m.node_id = n.node_id
    LEFT JOIN logged ON asset_id = n.node_id
    LEFT JOIN unended ON unended_id = n.node_id
),

totals AS (
    SELECT
        CASE WHEN node_id IS NULL THEN 'region' ELSE 'node' END AS subject_kind,
        coalesce(node_id, region) AS subject,
        CASE WHEN node_id IS NOT NULL THEN min(name) END AS name,
        region,
        24.0 * sum(days) AS service_h,
        24.0 * sum(covered_days) AS covered_h,
        sum(expected_h) AS expected_h,
        -- A day with no figure loses at least what the datasheet says.
        sum(coalesce(expected_h, 0) + 24 * (days - coalesce(covered_days, 0)) * classical_loss) AS least_loss_h,
        sum(logged_h) AS logged_h,
        sum(down_h) AS down_h,
        sum(known_down_h) AS known_down_h,
        sum(unended) AS unended
    FROM served
    WHERE days > 0
    GROUP BY GROUPING SETS ((region, node_id), (region))
)

SELECT
    test, subject_kind, subject, name, region,
    region_availability_norm(region) AS norm,
    1 - CASE WHEN is_observed THEN down_h / nullif(logged_h, 0) ELSE expected_h / nullif(covered_h, 0) END AS value,
    least(1, coalesce(CASE WHEN is_observed THEN logged_h ELSE covered_h END, 0) / service_h) AS share,
    1 - CASE WHEN is_observed THEN known_down_h ELSE least_loss_h END / service_h AS best,
    CASE WHEN is_observed THEN unended END AS unended,
    CASE WHEN is_observed THEN 1 - (down_h + unended * region_restoration_norm_h(region)) / nullif(logged_h, 0) END AS cautious,
    CASE WHEN is_observed THEN down_h END AS downtime_h
FROM totals
CROSS JOIN (VALUES ('observed_availability', true), ('dynamic_availability', false)) AS tests (test, is_observed);

-- An outage that is still open will take at least as long as it has so far.
WITH outages AS (
    SELECT
        region, covered, restore_h, repair_h,
        CASE WHEN is_open THEN hours_between(started_at, $as_of_ts) ELSE restore_h END AS least_h
    FROM events
    WHERE asset_kind = 'line' AND outage AND in_service AND day >= $judge_from AND day < $judge_until
),

means AS (
    SELECT
        region,
        count(restore_h) FILTER (WHERE covered) AS outages,
        avg(restore_h) FILTER (WHERE covered) AS value,
        avg(least_h) FILTER (WHERE covered) AS best,
        avg(coalesce(least_h, repair_h)) AS cautious
    FROM outages
    GROUP BY 1
),

logged AS (
    SELECT region, sum(greatest(0, hours_between(greatest(started_at, $judge_from_ts), least(ends_at, $judge_until_ts)))) AS logged_h
    FROM logged_spans WHERE asset_kind = 'line' GROUP BY 1
),

served AS (
    SELECT region, 24.0 * sum(greatest(0, days_between(greatest(installed_on, $judge_from), least(retired_on, $judge_until)))) AS service_h
    FROM (SELECT f.region, l.installed_on, l.retired_on FROM fleet_lines AS f JOIN lines AS l ON l.line_id = f.line_id)
    GROUP BY 1
)

SELECT
    'restoration' AS test, 'region' AS subject_kind, s.region AS subject, s.region, outages, value, best, cautious,
    region_restoration_norm_h(s.region) AS norm,
    least(1, coalesce(logged_h, 0) / service_h) AS share
FROM served AS s
LEFT JOIN means AS m ON m.region = s.region
LEFT JOIN logged AS l ON l.region = s.region
WHERE service_h > 0;

-- A channel's model is solved by the month, so part of a run takes each month by its days within that part.
WITH weights AS (
    SELECT period, sum(days_between(greatest(first_day, $judge_from), least(end_day, $judge_until))) AS days
    FROM periods
    WHERE first_day < $judge_until AND end_day > $judge_from
        AND CASE WHEN $judge_from <= $from AND $judge_until >= $as_of THEN period = 'all' ELSE period LIKE '%-%' END
    GROUP BY 1
)

SELECT
    'dynamic_availability' AS test, 'channel' AS subject_kind, channel_id AS subject, max(norm) AS norm,
    1 - sum(days * unavailability) / sum(days) FILTER (WHERE unavailability IS NOT NULL) AS value,
    CASE WHEN bool_or(low < high) THEN 1 - sum(days * (1 - low)) / sum(days) FILTER (WHERE low IS NOT NULL) END AS worst,
    1 - sum(days * (1 - least(CASE WHEN low < high THEN high END, ceiling, 1))) / sum(days) AS best,
    sum(CASE WHEN unavailability IS NULL THEN 0 ELSE days * coalesce(coverage, 1) END)
        / (sum(days) + greatest(0, days_between($as_of, $judge_until)) + greatest(0, days_between($judge_from, $from))) AS share
FROM channel_availability AS a JOIN weights AS w ON w.period = a.period
WHERE method <> 'out_of_service'
GROUP BY channel_id;

WITH spans AS (
    SELECT channel_id, kind, hours_between(greatest(started_at, $judge_from_ts), least(ends_at, $judge_until_ts)) AS hours
    FROM (
        SELECT channel_id, kind, started_at, ends_at FROM channel_spans WHERE kind = 'service'
        UNION ALL
        SELECT channel_id, 'logged' AS kind, started_at, ends_at FROM channel_logged_spans
        UNION ALL
        SELECT channel_id, CASE WHEN covered THEN 'down' ELSE 'down_unlogged' END AS kind, started_at, ended_at AS ends_at
        FROM channel_outages WHERE NOT planned
    )
),

totals AS (
    SELECT
        channel_id,
        sum(CASE WHEN kind = 'service' THEN hours ELSE 0 END)
            + 24 * (greatest(0, days_between($as_of, $judge_until)) + greatest(0, days_between($judge_from, $from))) AS service_h,
        sum(CASE WHEN kind = 'logged' THEN hours ELSE 0 END) AS logged_h,
        sum(CASE WHEN kind = 'down' THEN hours ELSE 0 END) AS down_h,
        sum(CASE WHEN kind IN ('down', 'down_unlogged') THEN hours ELSE 0 END) AS known_down_h
    FROM spans
    WHERE hours > 0
    GROUP BY 1
)

SELECT
    'observed_availability' AS test, 'channel' AS subject_kind, a.channel_id AS subject, norm,
    1 - down_h / nullif(t.logged_h, 0) AS value,
    least(1, coalesce(t.logged_h / nullif(t.service_h, 0), 0)) AS share,
    1 - known_down_h / nullif(t.service_h, 0) AS best,
    down_h AS downtime_h
FROM channel_availability AS a LEFT JOIN totals AS t ON t.channel_id = a.channel_id
WHERE period = 'all' AND (t.channel_id IS NOT NULL OR method <> 'out_of_service');
