-- One row per node: the drift of its present electrode's resistance, the metal it has lost, and when it will
-- break the norm. Only measured days enter the fit, and those before the run do too.
-- @step corrosion
-- @column node_id text: Node
-- @column region text: Region
-- @column status text: `corroding`, `failing_joint`, `step`, `falling`, `no_trend`, or where the data cannot decide, `undecided`, `too_short` or `no_readings`
-- @column drift_per_year double [1/year]: Yearly growth of the resistance, apart from seasons, soil and steps; 0.01 is 1%
-- @column drift_low double [1/year]: Its lower 95% limit
-- @column drift_high double [1/year]: Its upper 95% limit
-- @column steps bigint: Sudden, lasting changes of resistance; `node_levels` lists them
-- @column last_step_on date: About when the last one happened
-- @column last_step_change double: Its size; 0.3 is a rise of 30%
-- @column level_ohm double [Ω]: Fitted resistance at the run's end, with the seasons taken out
-- @column worst_ohm double [Ω]: The same in the worst month
-- @column norm_ohm double [Ω]: Greatest resistance allowed
-- @column norm_crossing_on date: First day on which the fitted resistance, seasons included, is over the norm. A future day is given only for a significant rise, and within 100 years
-- @column norm_crossing_earliest_on date: The same at the drift's upper limit
-- @column loss_mm_per_year double [mm/year]: Mean radial loss of metal, from an excavation or a significant drift
-- @column loss_basis text: What the diameter and the remaining life rest on: `excavation`, `drift`, or the assumed `law`
-- @column diameter_mm double [mm]: Diameter of a rod at the run's end
-- @column remaining_life_years double [years]: Time until the limit on lost cross-section; NULL if unknown or over 100
-- @column soil_resistivity_ohm_m double [Ω·m]: Calibrated or else listed resistivity, which sets the soil's aggressiveness
-- @column life_started_on date: Last renewal, or else the node's installation
-- @column measured_days bigint: Days of this electrode with a measured resistance
-- @column measured_share double: Their share of its days in service since the data begin
SELECT * FROM node_electrodes ORDER BY node_id;

SELECT version, scope, name, value FROM parameters;

SELECT node_id, visited_on, diameter_mm, renewed FROM electrode_visits WHERE visited_on < $as_of ORDER BY 1, 2;

SELECT node_id, month, coefficient, source FROM seasonal_coefficients;

SELECT * FROM electrode_months ORDER BY node_id, first_day;

SELECT node_id, life, started_on, ln(1 + change) AS size FROM node_levels WHERE change IS NOT NULL ORDER BY 1, 3;

-- @note
SELECT count(*) || ' node(s) have no drift yet: it takes readings that span 18 months and repeat their calendar months.'
FROM corrosion
WHERE status = 'too_short'
HAVING count(*) > 0;
