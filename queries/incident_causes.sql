-- One row per region, kind of asset, class of cause and period, in the time that the log covers. An incident counts where it starts, and its downtime where that falls.
-- @column region text: Region
-- @column asset_kind text: `node`, `line`, or `unknown` for an asset that is not listed
-- @column cause_class text: Class of the cause
-- @column period text: `all`, a year, a month or a season
-- @column incidents bigint: Outages and faults
-- @column outages bigint: Those of them that were outages
-- @column downtime_h double [h]: Unplanned downtime
-- @column mean_restore_h double [h]: Mean time to restore service, over the outages that have ended
-- @column median_restore_h double [h]: Median time to restore service
-- @column p90_restore_h double [h]: Its 90th percentile, interpolated between the two nearest outages
WITH parts AS (
    SELECT region, asset_kind, cause_class, month_start(day) AS month, outage, restore_h, 0.0 AS downtime_h
    FROM events
    WHERE covered
    UNION ALL
    SELECT region, asset_kind, cause_class, month, NULL AS outage, NULL AS restore_h, downtime_h FROM outage_months
)

SELECT
    region, asset_kind, cause_class, period,
    count(outage) AS incidents,
    count(*) FILTER (WHERE outage) AS outages,
    sum(downtime_h) AS downtime_h,
    avg(restore_h) AS mean_restore_h,
    median(restore_h) AS median_restore_h,
    percentile_cont(0.9) WITHIN GROUP (ORDER BY restore_h) AS p90_restore_h
FROM parts JOIN periods USING (month)
GROUP BY 1, 2, 3, 4
ORDER BY 1, 2, 3, 4;
