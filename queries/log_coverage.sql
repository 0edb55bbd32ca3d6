-- One row per kind of asset, region and span of time: whether the incident log covers it, and why. It reaches back to the
-- first day with data, whatever `--from` says.
-- @step find_log_coverage
-- @column asset_kind text: `node`, `line`, or `unknown` for assets that are not listed
-- @column region text: Region
-- @column started_at timestamp: Start
-- @column ends_at timestamp: End
-- @column covered boolean: An incident would be in the log, so this time counts in densities and observed figures
-- @column reason text: If covered, `declared` or `inferred`; else `no_log`, `undeclared`, `before_log`, `after_log`, `after_import`, `no_incidents` or `excluded`
SELECT $history_from AS first_day, $has_incidents AS has_rows;

SELECT DISTINCT local_day(started_at) AS day FROM incidents WHERE coalesce(status, '') <> 'cancelled' ORDER BY 1;

SELECT log_id, imported_at, covers_from, covers_to FROM incident_logs;

SELECT
    'node' AS asset_kind, node_id AS asset_id, region, day_start(installed_on) AS installed_at,
    day_start(retired_on) AS retired_at, failure_rate_per_h AS prior_per_h
FROM fleet_nodes
UNION ALL
-- A line of unknown length weighs as much as the mean line. Where no length is known, all weigh alike and next to nothing.
SELECT
    'line', line_id, region, day_start(installed_on) AS installed_at, day_start(retired_on) AS retired_at,
    coalesce(length_km, avg(length_km) OVER (), 0.001) * $log.prior_outage_density / 876000
FROM fleet_lines
ORDER BY 1, 2;

SELECT asset_kind, region, kind, started_at, ends_at FROM incident_spans;

-- @note
-- A log with few incidents is taken to cover the run, however late they come.
SELECT 'The incident log starts on ' || CAST(local_day(first_at) AS text) || ', over a year after the run. Assets count as '
    || 'undamaged until then; if they were merely unlogged, import the log with --covers FROM..TO.'
FROM (SELECT min(started_at) AS first_at FROM incident_spans)
WHERE days_between($from, local_day(first_at)) > 366
    AND EXISTS (SELECT 1 FROM log_coverage WHERE reason = 'inferred' AND started_at <= $from_ts AND ends_at > $from_ts);
