-- One row per node and period in which it served.
-- @per_node
-- @column node_id text: Node
-- @column region text: Region
-- @column period text: `all`, a year, a month or a season
-- @column classical double: Availability with no lightning: the datasheet figure
-- @column dynamic double: Mean daily availability from the ground and the lightning as they were
-- @column monitored double: The same with the resistance held at the norm, over the days with a dynamic figure if there are any
-- @column observed double: Availability by the incident log, in the time that it covers; NULL if there is none
-- @column worst_day double: Lowest daily availability
-- @column worst_on date: First day on which it fell
-- @column downtime_h double [h]: Expected downtime on the days with a dynamic figure
-- @column failures double: Expected failures on those days
-- @column coverage double: Share of the days in service that have a dynamic figure
-- @column measured_share double: Share of the days with a dynamic figure that were measured
-- @column meets_norm boolean: The dynamic figure is at least the region's `availability_norm`
-- @column classical_downtime_h double [h]: Downtime by the classical figure, on the days with a dynamic one
-- @column monitored_downtime_h double [h]: Downtime by the monitored figure, on the days with a dynamic one
-- @column observed_downtime_h double [h]: Unplanned downtime in the incident log
-- @column failure_rate_per_h double [1/h]: Mean rate of failures of a node, lightning included
-- @column operational_readiness double: Chance that a node is up when called on and stays up for `readiness_h`, by the dynamic figure
-- @column service_h double [h]: Hours in service
-- @column days bigint: Days in service
-- @column covered_days bigint: Days with a dynamic figure
-- @column over_norm_days bigint: Days over the norm or with an open circuit; NULL if no day's ground is known
-- @column norm_ohm double [Ω]: Greatest resistance allowed
-- @column worst_resistance_ohm double [Ω]: Highest daily resistance
-- @column near_norm boolean: That resistance is within `near_norm_share` of the norm, where the risk jumps
-- @column logged_h double [h]: Hours in service that the incident log covers
-- @column logged_share double: Their share of the hours in service
-- @column observed_ceiling double: The most that the whole period's observed figure can be: with no downtime in the hours that the log does not cover
-- @column ceiling double: The most that the whole period's dynamic figure can be: with the classical one on the days that have none
-- @column mtbf_h double [h]: Mean time between failures of a node, lightning included
-- @column mean_restore_h double [h]: Mean time to restore service after one of them
WITH logged AS (
    SELECT
        node_id, month,
        sum(hours_between(greatest(started_at, day_start(first_day)), least(ends_at, day_start(end_day)))) AS logged_h
    FROM logged_spans JOIN node_months ON node_id = asset_id
    WHERE asset_kind = 'node' AND started_at < day_start(end_day) AND ends_at > day_start(first_day)
    GROUP BY 1, 2
),

down AS (
    SELECT asset_id, month, sum(downtime_h) AS observed_downtime_h FROM outage_months GROUP BY 1, 2
),

months AS (
    SELECT
        m.node_id,
        m.month,
        days_between(first_day, end_day) AS days,
        hours_between(day_start(first_day), day_start(end_day)) AS service_h,
        day_availability(norm_ohm, 0, 0, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h) AS classical,
        1 - day_availability(norm_ohm, 0, strikes_per_month, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h)
            AS monitored_loss,
        covered_days, measured_days, over_norm_days, downtime_h, failures, worst_day, worst_on, worst_resistance_ohm,
        -- Whatever exceeds the node's own rate is lightning, which takes longer to repair.
        failures * lightning_repair_h + 24 * covered_days * failure_rate_per_h * ($repair_h - lightning_repair_h) AS restore_h,
        coalesce(logged_h, 0) AS logged_h,
        CASE WHEN logged_h > 0 THEN coalesce(observed_downtime_h, 0) END AS observed_downtime_h
    FROM node_months AS m
    JOIN node_month_totals AS t ON t.node_id = m.node_id AND t.month = m.month
    LEFT JOIN logged AS l ON l.node_id = m.node_id AND l.month = m.month
    LEFT JOIN down AS d ON d.asset_id = m.node_id AND d.month = m.month
),

totals AS (
    SELECT
        node_id,
        period,
        sum(days) AS days,
        sum(service_h) AS service_h,
        sum(covered_days) AS covered_days,
        24 * nullif(CAST(sum(covered_days) AS double), 0) AS covered_h,
        sum(measured_days) AS measured_days,
        sum(over_norm_days) AS over_norm_days,
        min(classical) AS classical,
        sum(downtime_h) AS downtime_h,
        sum(24 * covered_days * monitored_loss) FILTER (WHERE covered_days > 0) AS monitored_downtime_h,
        sum(days * monitored_loss) / sum(days) FILTER (WHERE monitored_loss IS NOT NULL) AS monitored_loss,
        sum(observed_downtime_h) AS observed_downtime_h,
        sum(logged_h) AS logged_h,
        sum(failures) AS failures,
        sum(restore_h) AS restore_h,
        min(worst_day) AS worst_day,
        first_value(worst_on ORDER BY worst_day, worst_on) AS worst_on,
        max(worst_resistance_ohm) AS worst_resistance_ohm
    FROM months JOIN periods USING (month)
    GROUP BY 1, 2
)

SELECT
    t.*,
    n.region,
    n.norm_ohm,
    1 - downtime_h / covered_h AS dynamic,
    1 - coalesce(monitored_downtime_h / covered_h, monitored_loss) AS monitored,
    1 - observed_downtime_h / nullif(logged_h, 0) AS observed,
    logged_h / service_h AS logged_share,
    1 - coalesce(observed_downtime_h, 0) / service_h AS observed_ceiling,
    covered_h / nullif(failures, 0) AS mtbf_h,
    restore_h / nullif(failures, 0) AS mean_restore_h,
    coalesce(1 - (downtime_h + 24 * (days - covered_days) * (1 - classical)) / (24 * days), classical) AS ceiling,
    CAST(covered_days AS double) / days AS coverage,
    24 * measured_days / covered_h AS measured_share,
    1 - downtime_h / covered_h >= region_availability_norm(n.region) AS meets_norm,
    (1 - classical) * covered_h AS classical_downtime_h,
    operational_readiness(1 - downtime_h / covered_h, failures / covered_h, $checks.readiness_h) AS operational_readiness,
    failures / covered_h AS failure_rate_per_h,
    round(abs(worst_resistance_ohm / n.norm_ohm - 1), 12) <= $near_norm_share AS near_norm
FROM totals AS t JOIN fleet_nodes AS n ON n.node_id = t.node_id
ORDER BY t.node_id, period;
