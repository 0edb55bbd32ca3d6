-- One row per node: the drift of its present electrode's resistance, the metal it has lost, and when it will
-- break the norm. Only measured days enter the fit.
-- @step corrosion
-- @column node_id text: Node
-- @column region text: Region
-- @column status text: `corroding`, `failing_joint`, `step`, `falling`, `no_trend`, or where the data cannot decide, `undecided`, `too_short` or `no_readings`
-- @column drift_per_year double [1/year]: Yearly growth of the resistance, apart from seasons, soil and steps; 0.01 is 1%
-- @column drift_low double [1/year]: Its lower 95% limit
-- @column drift_high double [1/year]: Its upper 95% limit
-- @column steps bigint: Sudden, lasting changes of resistance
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
-- @column measured_share double: Their share of its days in service within the run
SELECT * FROM node_electrodes ORDER BY node_id;

SELECT version, scope, name, value FROM parameters;

SELECT node_id, visited_on, diameter_mm, renewed FROM electrode_visits WHERE visited_on < $as_of ORDER BY 1, 2;

SELECT node_id, month, coefficient, source FROM seasonal_coefficients;

-- Each month's means, with what unusual soil explains taken out of ln R.
WITH months AS (
    SELECT node_id, life, month, first_day, last_day, n, t, y,
        (temp - n_temp * sum(temp) OVER alike / sum(n_temp) OVER alike) / n AS temp_anomaly,
        (wet - n_wet * sum(wet) OVER alike / sum(n_wet) OVER alike) / n AS wet_anomaly,
        (temp_temp - temp * temp / n_temp) / n AS temp_variance,
        (wet_wet - wet * wet / n_wet) / n AS wet_variance
    FROM grounding_months
    WHERE n > 0
    WINDOW alike AS (PARTITION BY node_id, life, date_part('month', month))
)

SELECT m.node_id, m.life, month, first_day, last_day, n AS days, t / n AS years_since_2020, slope,
    y / n - coalesce(per_temp * temp_anomaly, 0) - coalesce(per_wet * wet_anomaly, 0) AS ln_ohm,
    CASE WHEN per_temp IS NOT NULL THEN temp_anomaly END AS temp_anomaly, temp_variance,
    CASE WHEN per_wet IS NOT NULL THEN wet_anomaly END AS wet_anomaly, wet_variance
FROM months m
LEFT JOIN drift_fits f ON f.node_id = m.node_id AND f.life = m.life
ORDER BY m.node_id, month;

-- @note
SELECT count(*) || ' node(s) have no drift yet: it takes readings that span 18 months and repeat their calendar months.'
FROM corrosion
WHERE status = 'too_short'
HAVING count(*) > 0;
