-- The nodes, lines and risk groups of the whole network, each region and each channel, by the downtime that mending
-- them would save, over period `all`. A region or channel lists `ranked_parts` of them, and every single point of failure.
-- @needs network_answers
-- @column scope_kind text: `network`, `region` or `channel`
-- @column scope text: `all`, the region or the channel
-- @column rank bigint: 1 for the part that saves most
-- @column asset_id text: Node, line or risk group
-- @column asset_kind text: `node`, `line` or `risk_group`
-- @column availability double: The part's own figure
-- @column saved_h_per_year double [h/year]: The scope's downtime that would go if the part never failed
-- @column single_point boolean: Its loss alone separates nodes of the scope that are up
-- @column basis text: The nodes' figures used: `dynamic`, or `classical` where one of those is unknown
-- @column method text: How the scope was solved; with `bounds` the saving is an estimate
SELECT
    scope_kind, scope, rank, asset_id, asset_kind, asset_availability AS availability, saved_h_per_year, single_point,
    basis, method
FROM network_answers
WHERE rank IS NOT NULL
ORDER BY scope_kind, scope, rank;
