-- One row per id, for the tables that do not say what kind of thing it names: the regions under which it is shown.
SELECT id, string_agg(DISTINCT region, chr(31) ORDER BY region) AS regions FROM report.places GROUP BY 1
