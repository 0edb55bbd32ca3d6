-- One row per action to take, ranked by the downtime that it would save. An action keeps its id and its dates from run to run.
-- Each action is judged alone, so the savings of two actions on one node overlap.
-- @column rank bigint: Place in the list, from 1. A sudden failure whose saving is unknown comes first, any other such action last, and snoozed ones after all
-- @column action text: `restore_service`, `repair_open_circuit`, `improve_electrode`, `excavate`, `revive_sensor`, `measure_ground`, `protect_line`, `protect_region`, `speed_restoration`, `replace_steel`, `restore_protection`, `install_cathodic`, `survey_coating` or `repair_coating`
-- @column asset_id text: Node, line, section or region
-- @column region text: Region
-- @column downtime_saved_h double [h]: Expected downtime saved in the next twelve months; NULL where it cannot be told
-- @column due_on date: When it should be done; a day before the run's end means that it is overdue
-- @column reason text: The evidence, in words
-- @column lat double [°]: Latitude of the node
-- @column lon double [°]: Longitude of the node
-- @column work_id text: Action, as in `work_log`
-- @column state text: `open`, `assigned` or `snoozed`
-- @column owner text: To whom it is assigned
-- @column opened_on date: `--as-of` of the first run that listed it
-- @column snoozed_until date: Day on which it wakes
-- @column overdue boolean: It was due before the run's end, and is not snoozed
-- @column asset_kind text: `node`, `line`, `section`, `region`, or `unknown` for an asset that is not listed
-- @column name text: Name of the node
-- @column address text: Address of the node
-- @column note text: The last note on it
-- @column severity double: How bad the fault is: the resistance or the restoration time over its norm, or a count of outages; else 1
SELECT *, concat_ws(' ', remark, cause) AS reason, due_on < $as_of AND state <> 'snoozed' AS overdue
FROM work_items
WHERE rank IS NOT NULL
ORDER BY rank;
