-- One row per node, level of `ground_events` and month with a resistance: its means, with what unusual soil explains
-- taken out of ln R.
-- @internal
-- @column node_id text: Node
-- @column life bigint: Renewals of the electrode before these days
-- @column first_day date: First day with a reading
-- @column last_day date: Last day with a reading
-- @column days bigint: Days with a resistance
-- @column years_since_2020 double: Their mean time
-- @column slope double [1/year]: The life's slope in `drift_fits`
-- @column ln_ohm double: Mean of ln R
-- @column temp_anomaly double [°C]: Mean soil temperature less that of the calendar month; NULL if it is no term of the fit
-- @column temp_variance double: Variance of the days' temperatures
-- @column wet_anomaly double: The same anomaly for ln of the moisture
-- @column wet_variance double: The same variance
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

SELECT m.node_id, m.life, first_day, last_day, n AS days, t / n AS years_since_2020, slope,
    y / n - coalesce(per_temp * temp_anomaly, 0) - coalesce(per_wet * wet_anomaly, 0) AS ln_ohm,
    CASE WHEN per_temp IS NOT NULL THEN temp_anomaly END AS temp_anomaly, temp_variance,
    CASE WHEN per_wet IS NOT NULL THEN wet_anomaly END AS wet_anomaly, wet_variance
FROM months m
LEFT JOIN drift_fits f ON f.node_id = m.node_id AND f.life = m.life;
