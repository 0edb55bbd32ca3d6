-- One row per node in service: the state of its ground and its sensor at the run's end, and its last earth test. It rests
-- on all earlier days, whatever day the run starts with.
-- @step node_status
-- @per_node
-- @column node_id text: Node
-- @column name text: Name of the site
-- @column address text: Its address
-- @column region text: Region
-- @column state text: `open`; by `worst_ohm`, `over_norm`, `near_norm` or `ok`; or `unknown` if the present electrode has no reading
-- @column since_on date: First day of the open circuit, or else of the present level
-- @column norm_ohm double [Ω]: Greatest resistance allowed
-- @column level_ohm double [Ω]: Present resistance, with the seasons taken out
-- @column worst_ohm double [Ω]: The same in its worst month; with no seasonal curve, the highest month of its last year
-- @column over_norm_now boolean: A technician's last reading, or each of a sensor's last three days, is over the norm
-- @column sudden_rise boolean: The present level began with a large, sudden and confirmed rise
-- @column previous_level_ohm double [Ω]: The level before the present one
-- @column improved_on date: First day of the latest level that did not begin with a rise
-- @column renewed_on date: Last recorded renewal
-- @column last_reading_on date: Last day with a reading
-- @column last_ohm double [Ω]: That day's median, confirmed or not; NULL if it was open all day
-- @column sensor text: `reporting`, `silent` or `none`
-- @column last_sensor_on date: Last day on which a sensor reported
-- @column cadence_days bigint: Usual days between its reports
-- @column last_test_on date: Day of the last test by a technician
-- @column last_test_ohm double [Ω]: What it found; NULL for an open circuit
-- @column last_test_worst_ohm double [Ω]: The same corrected to the worst month, if a seasonal curve is known
-- @column test_passed boolean: That value is within the norm
-- @column next_test_on date: When the next test is due; NULL if there was never a test or a renewal
-- @column worst_pit text: Of the pits in `electrode_tests` that were tested last, the one that is open or highest
-- @column worst_pit_ohm double [Ω]: Its resistance; NULL for an open circuit
WITH levels AS (
    SELECT node_id, started_on, ended_on, began = 'rise' AND sudden AS sudden_rise,
        lag(level_ohm) OVER (PARTITION BY node_id ORDER BY started_on) AS previous_level_ohm,
        max(CASE WHEN began <> 'rise' THEN started_on END) OVER (PARTITION BY node_id ORDER BY started_on) AS improved_on
    FROM node_levels
),

pit_tests AS (
    SELECT node_id, electrode, reading_day(ts, for_day) AS day, CASE WHEN open_circuit IS NOT TRUE THEN resistance_ohm END AS ohm
    FROM electrode_tests
),

pits AS (
    SELECT *, row_number() OVER (PARTITION BY node_id ORDER BY day DESC, ohm DESC NULLS FIRST, electrode) AS place
    FROM pit_tests
    WHERE day < $as_of
)

SELECT n.node_id, n.name, n.address, n.region, n.norm_ohm, n.installed_on, n.retired_on, c.level_ohm AS fitted_ohm,
    l.started_on AS level_since, coalesce(l.sudden_rise, false) AS sudden_rise, l.previous_level_ohm, l.improved_on,
    p.electrode AS worst_pit, p.ohm AS worst_pit_ohm, p.day AS pits_tested_on,
    least(coalesce(n.inspection_interval_h / 24, $checks.test_interval_days), 36500) AS test_interval_days,
    $stale_after_days AS stale_after_days
FROM fleet_nodes n
JOIN corrosion c ON c.node_id = n.node_id
LEFT JOIN (SELECT * FROM levels WHERE ended_on IS NULL) l ON l.node_id = n.node_id
LEFT JOIN (SELECT * FROM pits WHERE place = 1) p ON p.node_id = n.node_id
WHERE (n.installed_on >= $as_of OR n.retired_on <= $as_of) IS NOT TRUE
ORDER BY n.node_id;

SELECT node_id, day, resistance_ohm, readings, ends_open, marked_ohm, soil_temp_c, soil_moisture FROM grounding_daily;

SELECT node_id, visited_on FROM electrode_visits WHERE renewed AND visited_on < $as_of;

SELECT node_id, month, coefficient FROM seasonal_coefficients;
