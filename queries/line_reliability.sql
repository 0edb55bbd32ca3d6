-- One row per region, cable type and period. Only time that the incident log covers counts: with none, the counts and densities are unknown. Lines of unknown length are left out with their incidents.
-- @needs lines
-- @column region text: Region
-- @column cable_type text: Cable type; `all` pools the events of every type over their exposure
-- @column period text: `all`, a year, a month or a season
-- @column km_years double [km·years]: Exposure: length times the time in service that the log covers
-- @column outages bigint: Outages that started in the period
-- @column faults bigint: Damage without loss of service
-- @column outage_density double [1/100 km·year]: Outages per 100 km and year
-- @column outage_density_low double [1/100 km·year]: Exact lower 95% limit
-- @column outage_density_high double [1/100 km·year]: Exact upper 95% limit
-- @column plain_mean_outage_density double [1/100 km·year]: For `all`, the unweighted mean of the types' densities
-- @column fault_density double [1/100 km·year]: Faults per 100 km and year
-- @column fault_density_low double [1/100 km·year]: Exact lower 95% limit
-- @column fault_density_high double [1/100 km·year]: Exact upper 95% limit
-- @column failure_rate_per_km_h double [1/km·h]: Outages per km and hour
-- @column mean_restore_h double [h]: Mean time to restore service, over the outages that have ended
-- @column mean_repair_h double [h]: Mean time to the full repair after an outage
-- @column mean_fault_repair_h double [h]: Mean time to the repair of a fault
-- @column meets_restoration_norm boolean: The mean time to restore is at most the region's `restoration_norm_h`
-- @column median_restore_h double [h]: Median time to restore service
-- @column p90_restore_h double [h]: Its 90th percentile, interpolated between the two nearest outages
-- @column logged_share double: Share of the km-years in service that the log covers
WITH parts AS (
    SELECT
        region, cable_type, month, sum(length_km * logged_h) / 8760 AS km_years,
        sum(length_km * service_h) / 8760 AS served_km_years, sum(logged_h) AS logged_h,
        CAST(NULL AS boolean) AS outage, CAST(NULL AS double) AS restore_h, CAST(NULL AS double) AS repair_h
    FROM line_months
    WHERE length_km IS NOT NULL
    GROUP BY 1, 2, 3
    UNION ALL
    SELECT
        l.region, cable_type, month_start(day) AS month, 0.0 AS km_years, 0.0 AS served_km_years, 0.0 AS logged_h,
        outage, restore_h, repair_h
    FROM events JOIN fleet_lines AS l ON line_id = asset_id
    WHERE in_service AND covered AND length_km IS NOT NULL
),

totals AS (
    SELECT
        region,
        coalesce(cable_type, 'all') AS cable_type,
        period,
        sum(km_years) AS km_years,
        sum(km_years) / nullif(sum(served_km_years), 0) AS logged_share,
        100 / nullif(sum(km_years), 0) AS per_event,
        CASE WHEN sum(logged_h) > 0 THEN count(*) FILTER (WHERE outage) END AS outages,
        CASE WHEN sum(logged_h) > 0 THEN count(*) FILTER (WHERE NOT outage) END AS faults,
        avg(restore_h) AS mean_restore_h,
        median(restore_h) AS median_restore_h,
        percentile_cont(0.9) WITHIN GROUP (ORDER BY restore_h) AS p90_restore_h,
        avg(repair_h) FILTER (WHERE outage) AS mean_repair_h,
        avg(repair_h) FILTER (WHERE NOT outage) AS mean_fault_repair_h
    FROM parts JOIN periods USING (month)
    GROUP BY GROUPING SETS ((region, cable_type, period), (region, period))
)

SELECT
    *,
    outages * per_event AS outage_density,
    poisson_low(outages) * per_event AS outage_density_low,
    poisson_high(outages) * per_event AS outage_density_high,
    CASE
        WHEN cable_type = 'all'
        THEN avg(CASE WHEN cable_type <> 'all' THEN outages * per_event END) OVER (PARTITION BY region, period)
    END AS plain_mean_outage_density,
    faults * per_event AS fault_density,
    poisson_low(faults) * per_event AS fault_density_low,
    poisson_high(faults) * per_event AS fault_density_high,
    outages * per_event / 876000 AS failure_rate_per_km_h,
    round(mean_restore_h, 9) <= region_restoration_norm_h(region) AS meets_restoration_norm
FROM totals
ORDER BY region, cable_type, period;
