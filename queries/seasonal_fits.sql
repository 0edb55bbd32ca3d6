-- One row per node, electrode life and calendar month with a reading: the least-squares fit of
-- ln R = a[month] + b · years. The slope b is that of month-demeaned ln R on month-demeaned time.
-- @internal
-- @column node_id text: Node
-- @column life bigint: Renewals of the electrode before this life
-- @column month bigint: Calendar month, January being 1
-- @column measured_days bigint: Days behind this month
-- @column mean_ln_ohm double: Mean of ln R over those days
-- @column effect double: a[month] − mean a
-- @column complete boolean: The life has all twelve months and at least 24 measured days
-- @column span_days bigint: Days from the life's first reading to its last
WITH calendar_months AS (
    SELECT node_id, life, CAST(date_part('month', month) AS bigint) AS month,
        min(first_day) AS first_day, max(last_day) AS last_day,
        sum(n) AS n, sum(t) / sum(n) AS mean_t, sum(y) / sum(n) AS mean_y,
        sum(t_t) - sum(t) * sum(t) / sum(n) AS s_t_t,
        sum(t_y) - sum(t) * sum(y) / sum(n) AS s_t_y
    FROM grounding_months
    WHERE n > 0
    GROUP BY 1, 2, 3
),

lives AS (
    SELECT node_id, life, month, n, mean_t, mean_y,
        sum(s_t_t) OVER one_life AS s_t_t, sum(s_t_y) OVER one_life AS s_t_y,
        avg(mean_t) OVER one_life AS life_t, avg(mean_y) OVER one_life AS life_y,
        count(*) OVER one_life AS months, sum(n) OVER one_life AS days,
        min(first_day) OVER one_life AS first_day, max(last_day) OVER one_life AS last_day
    FROM calendar_months
    WINDOW one_life AS (PARTITION BY node_id, life)
)

SELECT node_id, life, month, n AS measured_days, mean_y AS mean_ln_ohm,
    -- With less spread in time than half a year of daily readings has, the slope is noise and is left out.
    mean_y - life_y - CASE WHEN s_t_t >= 0.1 THEN s_t_y / s_t_t ELSE 0 END * (mean_t - life_t) AS effect,
    months = 12 AND days >= 24 AS complete,
    days_between(first_day, last_day) AS span_days
FROM lives;
