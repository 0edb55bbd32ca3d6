-- One row per action that was done or whose cause went, with what that achieved. Work that a retirement ended is left out.
-- @column work_id text: Action, as in `work_log`
-- @column action text: Kind of action, as in `work_list`
-- @column asset_id text: Node, line, section or region
-- @column name text: Name of the node
-- @column region text: Region
-- @column owner text: To whom it was assigned
-- @column opened_on date: `--as-of` of the first run that listed it
-- @column due_on date: When it was due
-- @column closed_on date: When it was done, or the `--as-of` of the first run that found its cause gone
-- @column closed_by text: `done`, or `itself`
-- @column before_ohm double [Ω]: The node's resistance before, with the seasons taken out; NULL for an open circuit
-- @column after_ohm double [Ω]: The same by the first readings after; NULL until there is one
-- @column downtime_saved_h double [h]: Expected downtime saved in twelve months. NULL where it cannot be told, or where nothing shows that work was done
-- @column note text: The last note on it
SELECT
    * REPLACE (
        CASE
            WHEN state = 'done' OR (after_ohm IS NOT NULL AND (action = 'repair_open_circuit' OR after_ohm < 0.8 * before_ohm))
            THEN downtime_saved_h
        END AS downtime_saved_h
    ),
    CASE state WHEN 'done' THEN 'done' ELSE 'itself' END AS closed_by
FROM work_items AS w
WHERE rank IS NULL AND NOT EXISTS (
    SELECT 1
    FROM (SELECT node_id AS id, retired_on FROM nodes UNION ALL SELECT line_id, retired_on FROM lines) AS r
    WHERE r.id = w.asset_id AND r.retired_on <= w.closed_on AND w.state = 'gone'
)
ORDER BY closed_on DESC, asset_id, action, work_id;
