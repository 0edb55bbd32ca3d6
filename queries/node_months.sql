-- One row per node and month in service, with all that its availability depends on besides its ground.
-- @internal
-- @dated month
-- @column node_id text: Node
-- @column month date: First day of the month
-- @column first_day date: First day in service in the month
-- @column end_day date: The day after the last one
-- @column strikes_per_month double [1/km²]: Strikes per 30 days
-- @column norm_ohm double [Ω]: Greatest resistance allowed
-- @column protection_beta double: Quality of the surge protector
-- @column failure_rate_per_h double [1/h]: Rate of failures other than by lightning
-- @column lightning_repair_h double [h]: Time to restore service after lightning
SELECT
    l.node_id,
    l.month,
    greatest(n.first_day, p.first_day) AS first_day,
    least(n.end_day, p.end_day) AS end_day,
    strikes_per_month, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h
FROM node_lightning AS l
JOIN fleet_nodes AS n ON n.node_id = l.node_id
JOIN periods AS p ON p.month = l.month AND p.period = 'all'
ORDER BY 1, 2;
