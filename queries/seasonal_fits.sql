-- One row per node, electrode life and calendar month with a reading: the least-squares fit of
-- ln R = a[month] + b · years, once the fitted steps are taken out of ln R. The slope b is that of month-demeaned ln R on
-- month-demeaned time.
-- @internal
-- @column node_id text: Node
-- @column life bigint: Renewals of the electrode before this life
-- @column month bigint: Calendar month, January being 1
-- @column measured_days bigint: Days behind this month
-- @column effect double: a[month] − mean a
-- @column complete boolean: The life has all twelve months and at least 24 measured days, and the size of each step is known
-- @column separable boolean: The months alone tell the life's steps from its seasons
WITH months AS (
    SELECT m.node_id, m.life, month, n, t, t_t, y - n * stepped AS y, t_y - t * stepped AS t_y, separable, sized
    FROM grounding_months m
    JOIN month_steps s ON s.node_id = m.node_id AND s.first_day = m.first_day
),

calendar_months AS (
    SELECT node_id, life, CAST(date_part('month', month) AS bigint) AS month,
        bool_and(separable) AS separable, bool_and(sized) AS sized,
        sum(n) AS n, sum(t) / sum(n) AS mean_t, sum(y) / sum(n) AS mean_y,
        sum(t_t) - sum(t) * sum(t) / sum(n) AS s_t_t,
        sum(t_y) - sum(t) * sum(y) / sum(n) AS s_t_y
    FROM months
    GROUP BY 1, 2, 3
),

lives AS (
    SELECT node_id, life, month, n, mean_t, mean_y, separable, sized,
        sum(s_t_t) OVER one_life AS s_t_t, sum(s_t_y) OVER one_life AS s_t_y,
        avg(mean_t) OVER one_life AS life_t, avg(mean_y) OVER one_life AS life_y,
        count(*) OVER one_life AS months, sum(n) OVER one_life AS days
    FROM calendar_months
    WINDOW one_life AS (PARTITION BY node_id, life)
)

SELECT node_id, life, month, n AS measured_days, separable,
    -- With less spread in time than half a year of daily readings has, the slope is noise and is left out.
    mean_y - life_y - CASE WHEN s_t_t >= 0.1 THEN s_t_y / s_t_t ELSE 0 END * (mean_t - life_t) AS effect,
    months = 12 AND days >= 24 AND sized AS complete
FROM lives;
