-- One row per region: the norms and the climate that hold there, its own or else the fleet's.
-- @step list_regions
-- @column region text: Region
-- @column norm_ohm double [Ω]: Greatest resistance allowed at a node with no norm of its own
-- @column availability_norm double: Least availability allowed
-- @column restoration_norm_h double [h]: Longest restoration allowed
-- @column climate text: What stands in for lightning data: a preset's name, `given` for figures in the settings, or NULL
SELECT region FROM fleet_nodes UNION SELECT region FROM fleet_lines ORDER BY 1;
