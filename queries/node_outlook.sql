-- One row per node still in service: what its ground would cost in the twelve months after the run if nothing were done.
-- @internal
-- @column node_id text: Node
-- @column level_ohm double [Ω]: Resistance at the run's end with the seasons taken out, from which the forecast starts
-- @column peak_ohm double [Ω]: Highest monthly resistance in the forecast
-- @column over_days bigint: Days over the norm in the last 365, since the electrode was last renewed or improved
-- @column over_loss_h double [h]: Downtime from resistance over the norm: by the forecast, or on those days if that is more
-- @column open_loss_h double [h]: Downtime from an open circuit, against a ground within the norm
-- @column wear_loss_h double [h]: Downtime from a step up, from drift at its upper limit, and from the electrode's end of life
-- @column season_on date: First day of the thunder season, or the day after the run if it is under way
-- @column exposed_on date: First day in that season on which the forecast is over the norm
WITH recent AS (
    SELECT d.node_id, count(*) AS over_days,
        sum(24 * (day_availability(n.norm_ohm, 0, strikes_per_month, n.norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h)
            - availability)) AS recent_loss_h
    FROM node_daily AS d
    JOIN fleet_nodes AS n ON n.node_id = d.node_id
    JOIN corrosion AS c ON c.node_id = d.node_id
    WHERE day >= add_days($as_of, -365) AND compliance < 1 AND coalesce(open_share, 0) = 0
        AND day >= greatest(life_started_on, CASE WHEN last_step_change < 0 THEN last_step_on END, $from)
    GROUP BY 1
),

present AS (
    SELECT
        n.node_id, n.norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h,
        -- The last reading stands where there is no fit, or where it is over the norm and the fit has not yet followed.
        -- A reading of an electrode that has since been renewed says nothing.
        CASE
            WHEN r.day < life_started_on THEN level_ohm
            WHEN level_ohm IS NULL OR (r.resistance_ohm > n.norm_ohm AND worst_ohm <= n.norm_ohm)
            THEN r.resistance_ohm / coalesce(coefficient, 1)
            ELSE level_ohm
        END AS level_ohm,
        1 + coalesce(drift_per_year, 0) AS growth,
        1 + greatest(drift_high, 0) AS fastest_growth,
        1 + CASE WHEN last_step_on >= add_days($as_of, -365) THEN greatest(last_step_change, 0) ELSE 0 END AS step,
        CASE WHEN loss_basis <> 'law' THEN remaining_life_years END AS life_years
    FROM fleet_nodes AS n
    JOIN corrosion AS c ON c.node_id = n.node_id
    LEFT JOIN last_readings AS r ON r.node_id = n.node_id
    LEFT JOIN seasonal_coefficients AS s ON s.node_id = n.node_id AND s.month = date_part('month', r.day)
    WHERE retired_on IS NULL OR retired_on > $as_of
),

ahead AS (
    SELECT
        date_part('month', first_day) AS month,
        greatest(first_day, $as_of) AS starts_on,
        24 * days_between(first_day, month_start(add_days(first_day, 31))) AS hours,
        greatest(days_between($as_of, first_day) + 15, 0) / 365.25 AS years
    FROM (SELECT month_start(add_days(month_start($as_of), 31 * months)) AS first_day FROM (SELECT unnest(range(12)) AS months))
),

forecast AS (
    SELECT
        p.*, starts_on, hours, in_season,
        strikes_per_month AS strikes,
        -- Rounded, since the fit's last digit must not carry a node that is at its norm over it.
        round(level_ohm * coalesce(coefficient, 1) * power(growth, years), 9) AS expected_ohm,
        round(level_ohm * coalesce(coefficient, 1) * power(fastest_growth, years), 9) AS worn_ohm,
        round(level_ohm * coalesce(coefficient, 1) / step, 9) AS sound_ohm,
        CASE WHEN life_years < years THEN 1 ELSE 0 END AS worn_through
    FROM present AS p
    JOIN thunder_months AS t ON t.node_id = p.node_id
    JOIN ahead AS a ON a.month = t.month
    LEFT JOIN seasonal_coefficients AS s ON s.node_id = p.node_id AND s.month = t.month
),

figures AS (
    SELECT
        *,
        day_availability(norm_ohm, 0, strikes, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h) AS at_norm,
        day_availability(norm_ohm, 1, strikes, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h) AS when_open,
        day_availability(expected_ohm, 0, strikes, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h) AS expected,
        day_availability(sound_ohm, 0, strikes, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h) AS sound,
        day_availability(worn_ohm, worn_through, strikes, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h) AS worn
    FROM forecast
)

SELECT
    f.node_id,
    max(level_ohm) AS level_ohm,
    max(expected_ohm) AS peak_ohm,
    coalesce(max(over_days), 0) AS over_days,
    greatest(sum(hours * (at_norm - expected)), max(recent_loss_h)) AS over_loss_h,
    sum(hours * (at_norm - when_open)) AS open_loss_h,
    sum(hours * (sound - worn)) AS wear_loss_h,
    min(CASE WHEN in_season THEN starts_on END) AS season_on,
    min(CASE WHEN in_season AND expected_ohm > norm_ohm THEN starts_on END) AS exposed_on
FROM figures AS f LEFT JOIN recent AS r ON r.node_id = f.node_id
GROUP BY 1
ORDER BY 1;
