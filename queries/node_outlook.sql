-- One row per node still in service: what its ground would cost in the twelve months after the run if nothing were done.
-- @internal
-- @column node_id text: Node
-- @column level_ohm double [Ω]: Resistance at the run's end with the seasons taken out, from which the forecast starts
-- @column peak_ohm double [Ω]: Highest monthly resistance in the forecast
-- @column over_days bigint: Days over the norm in the last 365, since the electrode was last renewed or improved, glitches left out
-- @column over_loss_h double [h]: Downtime from resistance over the norm: by the forecast, or on those days with their months' usual lightning if that is more
-- @column open_loss_h double [h]: Downtime from an open circuit, against a ground within the norm
-- @column wear_loss_h double [h]: Downtime from a step up, from drift at its upper limit, and from the electrode's end of life
-- @column season_on date: First day of the thunder season, or the day after the run if it is under way
-- @column exposed_on date: First day in that season on which the forecast is over the norm
WITH known_days AS (
    SELECT node_id, day, resistance_ohm FROM grounding_daily WHERE day >= add_days($as_of, -365)
    UNION ALL
    SELECT node_id, day, resistance_ohm FROM node_modelled WHERE day >= add_days($as_of, -365)
),

days_over AS (
    SELECT d.node_id, d.day, max(resistance_ohm) AS resistance_ohm
    FROM node_status AS s
    JOIN known_days AS d ON d.node_id = s.node_id
    WHERE d.day >= improved_on AND round(resistance_ohm, 9) > norm_ohm
    GROUP BY 1, 2
),

recent AS (
    SELECT d.node_id, count(*) AS over_days,
        sum(24 * (
            day_availability(norm_ohm, 0, t.strikes_per_month, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h)
            - day_availability(resistance_ohm, 0, t.strikes_per_month, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h)
        )) AS recent_loss_h
    FROM days_over AS d
    JOIN fleet_nodes AS n ON n.node_id = d.node_id
    JOIN thunder_months AS t ON t.node_id = d.node_id AND t.month = date_part('month', d.day)
    LEFT JOIN (SELECT node_id, day FROM ground_events WHERE kind = 'outlier' AND counts_as_ohm IS NULL) AS glitch
        ON glitch.node_id = d.node_id AND glitch.day = d.day
    WHERE glitch.day IS NULL
    GROUP BY 1
),

present AS (
    SELECT
        n.node_id, n.norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h, s.level_ohm, s.worst_ohm,
        -- Where the latest readings have lifted the level above the fit, drift still starts from the fit.
        least(c.level_ohm, s.level_ohm) AS fitted_ohm,
        1 + coalesce(drift_per_year, 0) AS growth,
        1 + greatest(drift_high, 0) AS fastest_growth,
        1 + CASE WHEN last_step_on >= add_days($as_of, -365) THEN greatest(last_step_change, 0) ELSE 0 END AS step,
        CASE WHEN loss_basis <> 'law' THEN remaining_life_years END AS life_years
    FROM node_status AS s
    JOIN fleet_nodes AS n ON n.node_id = s.node_id
    JOIN corrosion AS c ON c.node_id = s.node_id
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
        round(greatest(level_ohm, fitted_ohm * power(growth, years)) * coalesce(coefficient, 1), 9) AS expected_ohm,
        round(greatest(level_ohm, fitted_ohm * power(fastest_growth, years)) * coalesce(coefficient, 1), 9) AS worn_ohm,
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
    max(greatest(expected_ohm, worst_ohm)) AS peak_ohm,
    coalesce(max(over_days), 0) AS over_days,
    greatest(sum(hours * (at_norm - expected)), max(recent_loss_h)) AS over_loss_h,
    sum(hours * (at_norm - when_open)) AS open_loss_h,
    sum(hours * (sound - worn)) AS wear_loss_h,
    min(CASE WHEN in_season THEN starts_on END) AS season_on,
    min(CASE WHEN in_season AND expected_ohm > norm_ohm THEN starts_on END) AS exposed_on
FROM figures AS f LEFT JOIN recent AS r ON r.node_id = f.node_id
GROUP BY 1
ORDER BY 1;
