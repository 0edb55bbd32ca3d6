-- One row per region and period, over the days of all its nodes together.
-- @column region text: Region
-- @column period text: `all`, a year, a month or a season
-- @column classical double: Availability with no lightning: the datasheet figure
-- @column dynamic double: Mean daily availability from the ground and the lightning as they were
-- @column monitored double: The same with the resistance held at the norm, over the days with a dynamic figure if there are any
-- @column observed double: Availability by the incident log; NULL if no log was imported
-- @column worst_day double: Lowest daily availability
-- @column worst_on date: First day on which it fell
-- @column downtime_h double [h]: Expected downtime on the days with a dynamic figure
-- @column failures double: Expected failures on those days
-- @column coverage double: Share of the days in service that have a dynamic figure
-- @column measured_share double: Share of the days with a dynamic figure that were measured
-- @column meets_norm boolean: The dynamic figure is at least `availability_norm`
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
        sum(failures) AS failures,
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
    1 - observed_downtime_h / service_h AS observed,
    CAST(covered_days AS double) / days AS coverage,
    24 * measured_days / covered_h AS measured_share,
    1 - downtime_h / covered_h >= $availability_norm AS meets_norm,
    operational_readiness(1 - downtime_h / covered_h, failures / covered_h, $checks.readiness_h) AS operational_readiness,
    failures / covered_h AS failure_rate_per_h
FROM totals
ORDER BY region, period;
