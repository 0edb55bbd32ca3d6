-- One row for each month of the run under each of the four periods that it belongs to.
-- @internal
-- @column month date: First day of the month
-- @column period text: `all`, a year, a month or a season
-- @column first_day date: The month's first day within the run
-- @column end_day date: The day after its last one within the run
WITH days AS (
    SELECT unnest(range($from, $as_of, INTERVAL '1 day')) AS day
),

months AS (
    SELECT month_start(day) AS month, min(day) AS first_day, add_days(max(day), 1) AS end_day
    FROM days
    GROUP BY 1
)

SELECT
    month,
    unnest(['all', to_char(month, '%Y'), to_char(month, '%Y-%m'), season_of(date_part('month', month))]) AS period,
    first_day,
    end_day
FROM months
ORDER BY month;

-- @note
SELECT 'The run covers no day: it ends before ' || CAST($as_of AS text) || ', and no reading or incident is earlier. '
    || 'Import some, or pass a later --as-of.'
WHERE $from >= $as_of;
