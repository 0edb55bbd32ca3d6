-- The register of earth tests: one row per node in service.
SELECT
    node_id, region, last_test_on, last_test_ohm, last_test_worst_ohm AS in_worst_month_ohm, norm_ohm,
    CASE WHEN test_passed THEN 'pass' WHEN NOT test_passed THEN 'fail' ELSE 'not tested' END AS result,
    next_test_on,
    CASE WHEN last_test_worst_ohm IS NOT NULL AND curved IS NULL THEN 'uncorrected: no seasonal curve' END AS caveat
FROM node_status LEFT JOIN (SELECT DISTINCT node_id AS curved FROM seasonal_coefficients) AS curves ON curved = node_id
