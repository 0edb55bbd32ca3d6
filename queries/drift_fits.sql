-- One row per node and electrode life: the slope b of ln R = a[month] + b · years + c · temp + d · wet by
-- least squares, where temp is the soil's temperature and wet is ln of its moisture. A day without one of
-- them counts as usual for its calendar month.
-- @internal
-- @column node_id text: Node
-- @column life bigint: Renewals of the electrode before this life
-- @column slope double [1/year]: b
-- @column per_temp double [1/°C]: c; NULL if temperature is no term
-- @column per_wet double: d; NULL if moisture is no term
WITH calendar_months AS (
    -- Products of the deviations from the calendar month's means, which takes a[month] out of the fit.
    -- Each level has means of its own, which takes the steps out.
    SELECT node_id, life, sum(n) AS n, sum(n_temp) AS n_temp, sum(n_wet) AS n_wet,
        sum(t_t) - sum(t) * sum(t) / sum(n) AS t_t,
        sum(t_y) - sum(t) * sum(y) / sum(n) AS t_y,
        sum(temp_temp) - sum(temp) * sum(temp) / sum(n_temp) AS temp_temp,
        sum(temp_t) - sum(temp) * sum(t_at_temp) / sum(n_temp) AS temp_t,
        sum(temp_y) - sum(temp) * sum(y_at_temp) / sum(n_temp) AS temp_y,
        sum(wet_wet) - sum(wet) * sum(wet) / sum(n_wet) AS wet_wet,
        sum(wet_t) - sum(wet) * sum(t_at_wet) / sum(n_wet) AS wet_t,
        sum(wet_y) - sum(wet) * sum(y_at_wet) / sum(n_wet) AS wet_y,
        sum(temp_wet) - sum(temp) * sum(wet_at_temp) / sum(n_temp) - sum(wet) * sum(temp_at_wet) / sum(n_wet)
            + sum(n_both) * sum(temp) / sum(n_temp) * sum(wet) / sum(n_wet) AS temp_wet
    FROM grounding_months
    WHERE n > 0
    GROUP BY node_id, life, started_on, date_part('month', month)
),

lives AS (
    -- A term needs ten days to spare and must vary; otherwise its square is NULL, and it drops out below.
    SELECT node_id, life, sum(t_t) AS t_t, sum(t_y) AS t_y,
        CASE WHEN sum(n_temp - 1) >= 10 AND sum(temp_temp) > 1e-4 THEN sum(temp_temp) END AS temp_temp,
        CASE WHEN sum(n_wet - 1) >= 10 THEN sum(wet_wet) END AS wet_wet,
        sum(temp_t) AS temp_t, sum(temp_y) AS temp_y, sum(wet_t) AS wet_t, sum(wet_y) AS wet_y,
        sum(temp_wet) AS temp_wet
    FROM calendar_months
    GROUP BY node_id, life
),

without_temp AS (
    -- Taking the terms out of every product one at a time, then working back, solves the joint fit.
    SELECT node_id, life, temp_temp, temp_t, temp_y, temp_wet,
        t_t - coalesce(temp_t * temp_t / temp_temp, 0) AS t_t,
        t_y - coalesce(temp_t * temp_y / temp_temp, 0) AS t_y,
        wet_wet - coalesce(temp_wet * temp_wet / temp_temp, 0) AS wet_wet,
        wet_t - coalesce(temp_wet * temp_t / temp_temp, 0) AS wet_t,
        wet_y - coalesce(temp_wet * temp_y / temp_temp, 0) AS wet_y
    FROM lives
),

without_both AS (
    SELECT node_id, life, temp_temp, temp_t, temp_y, temp_wet, wet_t, wet_y,
        CASE WHEN wet_wet > 1e-6 THEN wet_wet END AS wet_wet,
        t_t - CASE WHEN wet_wet > 1e-6 THEN wet_t * wet_t / wet_wet ELSE 0 END AS t_t,
        t_y - CASE WHEN wet_wet > 1e-6 THEN wet_t * wet_y / wet_wet ELSE 0 END AS t_y
    FROM without_temp
),

solved AS (
    SELECT node_id, life, temp_temp, temp_t, temp_y, temp_wet,
        t_y / t_t AS slope, (wet_y - t_y / t_t * wet_t) / wet_wet AS per_wet
    FROM without_both
    WHERE t_t > 1e-6
)

SELECT node_id, life, slope, (temp_y - slope * temp_t - coalesce(per_wet * temp_wet, 0)) / temp_temp AS per_temp, per_wet
FROM solved;
