-- One row per region and period, over the days of all its nodes together.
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
-- @column days bigint: Node-days in service
-- @column covered_days bigint: Node-days with a dynamic figure
-- @column nodes bigint: Nodes in service
-- @column nodes_below_norm bigint: Nodes whose own dynamic figure misses the norm
-- @column logged_h double [h]: Hours in service that the incident log covers
-- @column logged_share double: Their share of the hours in service
-- @column observed_ceiling double: The most that the whole period's observed figure can be: with no downtime in the hours that the log does not cover
-- @column ceiling double: The most that the whole period's dynamic figure can be: with the classical one on the days that have none
-- @column mtbf_h double [h]: Mean time between failures of a node, lightning included
-- @column mean_restore_h double [h]: Mean time to restore service after one of them
WITH totals AS (
    SELECT
        region,
        period,
        count(*) AS nodes,
        count(*) FILTER (WHERE NOT meets_norm) AS nodes_below_norm,
        sum(days) AS days,
        sum(service_h) AS service_h,
        sum(covered_days) AS covered_days,
        24 * nullif(CAST(sum(covered_days) AS double), 0) AS covered_h,
        sum(round(measured_share * covered_days)) AS measured_days,
        sum(days * (1 - classical)) AS classical_loss,
        sum(days * (1 - monitored)) / sum(days) FILTER (WHERE monitored IS NOT NULL) AS monitored_loss,
        sum(downtime_h) AS downtime_h,
        sum(classical_downtime_h) AS classical_downtime_h,
        sum(monitored_downtime_h) AS monitored_downtime_h,
        sum(observed_downtime_h) AS observed_downtime_h,
        sum(logged_h) AS logged_h,
        sum(days * (1 - ceiling)) AS least_loss,
        sum(failures) AS failures,
        sum(failures * mean_restore_h) AS restore_h,
        min(worst_day) AS worst_day,
        first_value(worst_on ORDER BY worst_day, worst_on) AS worst_on
    FROM node_availability
    GROUP BY 1, 2
)

SELECT
    *,
    1 - classical_loss / days AS classical,
    1 - downtime_h / covered_h AS dynamic,
    1 - coalesce(monitored_downtime_h / covered_h, monitored_loss) AS monitored,
    1 - observed_downtime_h / nullif(logged_h, 0) AS observed,
    logged_h / service_h AS logged_share,
    1 - coalesce(observed_downtime_h, 0) / service_h AS observed_ceiling,
    covered_h / nullif(failures, 0) AS mtbf_h,
    restore_h / nullif(failures, 0) AS mean_restore_h,
    1 - least_loss / days AS ceiling,
    CAST(covered_days AS double) / days AS coverage,
    24 * measured_days / covered_h AS measured_share,
    1 - downtime_h / covered_h >= region_availability_norm(region) AS meets_norm,
    operational_readiness(1 - downtime_h / covered_h, failures / covered_h, $checks.readiness_h) AS operational_readiness,
    failures / covered_h AS failure_rate_per_h
FROM totals
ORDER BY region, period;
