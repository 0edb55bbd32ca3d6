-- One row per region or channel and measure: its figure in the period and in the one before, with the events and the
-- exposure behind each. Exposure is in km-years for a density, and in hours that the log covers for an availability.
WITH samples AS (
    SELECT
        subject AS sampled, measure AS sampled_measure, CASE WHEN is_later THEN '{{ period.name }}' ELSE '{{ before.name }}' END AS sampled_in,
        count(*) AS samples, avg(hours) AS mean_h
    FROM report.compared_events
    GROUP BY 1, 2, 3
),

figures AS (
    SELECT region AS subject, 'node_observed' AS measure, period, observed AS value, logged_h AS exposure, CAST(NULL AS bigint) AS events
    FROM region_availability
    UNION ALL
    SELECT region, 'line_observed' AS measure, period, 1 - sum(observed_downtime_h) / nullif(sum(logged_h), 0) AS value, sum(logged_h), NULL AS events
    FROM line_availability WHERE period IN ('{{ before.name }}', '{{ period.name }}') GROUP BY region, period
    UNION ALL
    SELECT channel_id, 'channel_observed' AS measure, period, observed, logged_h, NULL AS events FROM channel_availability
    UNION ALL
    SELECT region, 'outage_density' AS measure, period, outage_density, km_years, outages FROM line_reliability WHERE cable_type = 'all'
    UNION ALL
    SELECT region, 'fault_density' AS measure, period, fault_density, km_years, faults FROM line_reliability WHERE cable_type = 'all'
    UNION ALL
    SELECT sampled, sampled_measure, sampled_in, mean_h, NULL AS exposure, NULL AS events FROM samples WHERE sampled_measure LIKE '%restoration'
    UNION ALL
    SELECT region, 'dynamic' AS measure, period, dynamic, NULL AS exposure, NULL AS events FROM region_availability
),

counted AS (
    SELECT
        subject, measure, value, exposure, period = '{{ period.name }}' AS is_later,
        CASE WHEN value IS NOT NULL AND measure <> 'dynamic' THEN coalesce(events, samples, 0) END AS events
    FROM figures LEFT JOIN samples ON sampled = subject AND sampled_measure = measure AND sampled_in = period
    WHERE period IN ('{{ before.name }}', '{{ period.name }}')
)

SELECT
    CASE WHEN measure = 'channel_observed' THEN 'channel' ELSE 'region' END AS subject_kind,
    subject,
    measure,
    '{{ before.name }}' AS period_before,
    '{{ period.name }}' AS period_after,
    max(CASE WHEN NOT is_later THEN value END) AS before,
    max(CASE WHEN is_later THEN value END) AS after,
    max(CASE WHEN NOT is_later THEN events END) AS events_before,
    max(CASE WHEN is_later THEN events END) AS events_after,
    max(CASE WHEN NOT is_later THEN exposure END) AS exposure_before,
    max(CASE WHEN is_later THEN exposure END) AS exposure_after
FROM counted
GROUP BY subject, measure
HAVING count(value) > 0
ORDER BY subject_kind DESC, subject,
    strpos('node_observed line_observed outage_density fault_density line_restoration node_restoration dynamic', measure)
