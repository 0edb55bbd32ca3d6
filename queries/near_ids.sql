-- One row per unlisted id that differs from just one listed node or line in case, spacing or the order of the line's ends.
-- @internal
-- @column written_id text: The id as readings or incidents have it
-- @column listed_id text: The id in `nodes` or `lines`
WITH listed AS (
    SELECT node_id AS listed_id FROM nodes
    UNION
    SELECT line_id FROM lines
),

-- An id's own spelling stands over one that is made from a line's ends.
spellings (listed_id, spelling, precedence) AS (
    SELECT listed_id, listed_id AS spelling, 1 AS precedence FROM listed
    UNION ALL
    SELECT line_id, from_node || '-' || to_node AS spelling, 2 AS precedence FROM lines
    UNION ALL
    SELECT line_id, to_node || '-' || from_node AS spelling, 2 AS precedence FROM lines
    UNION ALL
    SELECT line_id, regexp_replace(line_id, '^([^-‐‑–—−]*)[-‐‑–—−]([^-‐‑–—−]*)$', '${2}-${1}') AS spelling, 2 AS precedence FROM lines
),

written AS (
    SELECT asset_id AS written_id FROM incidents
    UNION
    SELECT node_id FROM fleet_nodes
),

-- import/src/listed.rs compares ids in the same way.
matches AS (
    SELECT written_id, spellings.listed_id, rank() OVER (PARTITION BY written_id ORDER BY precedence) AS place
    FROM written
    JOIN spellings
        ON lower(regexp_replace(regexp_replace(written_id, '\s', '', 'g'), '[‐‑–—−]', '-', 'g'))
            = lower(regexp_replace(regexp_replace(spelling, '\s', '', 'g'), '[‐‑–—−]', '-', 'g'))
    WHERE written_id NOT IN (SELECT listed_id FROM listed)
)

SELECT written_id, min(listed_id) AS listed_id
FROM matches
WHERE place = 1
GROUP BY written_id
HAVING min(listed_id) = max(listed_id);
