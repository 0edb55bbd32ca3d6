-- One row per action to take on a node or a buried section, ranked by the downtime that it would save.
-- Each action is judged alone, so the savings of two actions on one node overlap.
-- @column rank bigint: Place in the list, from 1. An open circuit whose saving is unknown comes first, any other such action last
-- @column action text: `repair_open_circuit`, `improve_electrode`, `excavate`, `revive_sensor`, `measure_ground`, `survey_coating` or `repair_coating`
-- @column asset_id text: Node or section
-- @column region text: Region
-- @column downtime_saved_h double [h]: Expected downtime saved in the next twelve months; NULL where it cannot be told
-- @column due_on date: When it should be done; a day before the run's end means that it is overdue
-- @column reason text: The evidence, in words
-- @column lat double [°]: Latitude of the node
-- @column lon double [°]: Longitude of the node
WITH states AS (
    SELECT
        o.*, n.region, lat, lon, n.norm_ohm, is_open,
        status, drift_per_year, last_step_change, last_step_on, remaining_life_years, loss_basis,
        r.day AS read_on,
        r.resistance_ohm AS last_ohm,
        q.subject IS NOT NULL AS is_stale,
        v.node_id IS NOT NULL AS is_visited,
        count(r.day) OVER () > 0 AS fleet_is_measured,
        CASE
            WHEN status = 'failing_joint' THEN 'joint'
            WHEN last_step_change > 0 AND last_step_on >= add_days($as_of, -365) THEN 'step'
            WHEN remaining_life_years <= 2 THEN 'life'
        END AS suspicion,
        CASE WHEN season_on > $as_of THEN add_days(season_on, -1) ELSE coalesce(exposed_on, add_days($as_of, 30)) END AS before_thunder
    FROM node_outlook AS o
    JOIN fleet_nodes AS n ON n.node_id = o.node_id
    JOIN corrosion AS c ON c.node_id = o.node_id
    LEFT JOIN last_readings AS r ON r.node_id = o.node_id
    LEFT JOIN data_quality AS q ON q.subject = o.node_id AND q.kind = 'stale_node'
    LEFT JOIN (SELECT node_id FROM visited_nodes WHERE sensor_since IS NULL) AS v ON v.node_id = o.node_id
),

kinds AS (
    SELECT * FROM (
        VALUES (1, 'repair_open_circuit'), (2, 'improve_electrode'), (3, 'excavate'), (4, 'revive_sensor'), (5, 'measure_ground')
    ) AS kinds (urgency, action)
),

node_work AS (
    SELECT
        urgency, action, node_id AS asset_id, region, lat, lon,
        CASE action
            WHEN 'repair_open_circuit' THEN open_loss_h
            WHEN 'improve_electrode' THEN over_loss_h
            WHEN 'excavate' THEN wear_loss_h
            -- Without readings, a break stays unseen until the year's end.
            ELSE open_loss_h * unseen_share($checks.break_rate_per_year / 8760, 8760)
        END AS downtime_saved_h,
        CASE action
            WHEN 'repair_open_circuit' THEN $as_of
            WHEN 'improve_electrode' THEN before_thunder
            WHEN 'excavate' THEN CASE WHEN suspicion = 'life' THEN add_days($as_of, 180) ELSE least(before_thunder, add_days($as_of, 90)) END
            WHEN 'revive_sensor' THEN add_days($as_of, 7)
            ELSE add_days($as_of, 30)
        END AS due_on,
        CASE action
            WHEN 'repair_open_circuit'
            THEN 'Open circuit at the last reading, on ' || CAST(read_on AS text) || '. The node has no protection from lightning.'
            WHEN 'improve_electrode' THEN concat(
                CASE WHEN over_days > 0 THEN concat('Over its norm of ', norm_ohm, ' Ω on ', over_days, ' of the last 365 days. ') END,
                CASE WHEN peak_ohm > norm_ohm THEN concat(
                    'Expected to reach ', ceil(peak_ohm * 100) / 100, ' Ω within a year',
                    CASE WHEN over_days = 0 THEN concat(', over its norm of ', norm_ohm, ' Ω') END, '. '
                ) END,
                CASE
                    WHEN season_on > $as_of THEN 'The thunder season starts in ' || to_char(season_on, '%B') || '.'
                    WHEN season_on = $as_of THEN 'The thunder season is under way.'
                END
            )
            WHEN 'excavate' THEN CASE suspicion
                WHEN 'joint' THEN concat(
                    'Resistance grows by ', round(100 * drift_per_year, 1), '% a year, too fast for loss of metal. A joint may be failing.'
                )
                WHEN 'step' THEN concat(
                    'Resistance jumped by ', CAST(round(100 * last_step_change) AS bigint), '% around ', last_step_on,
                    ' and stayed there. A rod or a joint may have parted.'
                )
                ELSE concat(
                    CASE
                        WHEN remaining_life_years > 0 THEN concat('The rod reaches its limit of lost metal in ', round(remaining_life_years, 1), ' years')
                        ELSE 'The rod is past its limit of lost metal'
                    END,
                    CASE loss_basis WHEN 'law' THEN ', by the assumed rate for its age.' ELSE ', by its last ' || loss_basis || '.' END
                )
            END
            ELSE coalesce('No reading since ' || CAST(read_on AS text), 'No reading in the run') || ', so a break would go unseen.'
        END AS reason
    FROM kinds CROSS JOIN states
    WHERE CASE action
        WHEN 'repair_open_circuit' THEN is_open
        -- One or two days over the norm may be a faulty reading.
        WHEN 'improve_electrode' THEN peak_ohm > norm_ohm OR over_days >= 3
        WHEN 'excavate' THEN suspicion IS NOT NULL
        WHEN 'revive_sensor' THEN is_stale AND NOT is_visited
        WHEN 'measure_ground' THEN (is_stale AND is_visited) OR (read_on IS NULL AND fleet_is_measured)
    END
),

-- No time to repair buried steel is known, so neither is the downtime that its care saves.
steel_work AS (
    SELECT
        6 AS urgency, 'repair_coating' AS action, section_id AS asset_id, region, repair_due_on AS due_on,
        concat('The survey of ', last_survey_on, ' found defects that have not been repaired.') AS reason
    FROM pipe_reliability WHERE repair_due_on IS NOT NULL
    UNION ALL
    SELECT
        7 AS urgency, 'survey_coating' AS action, section_id AS asset_id, region, next_survey_on AS due_on,
        concat(
            coalesce('Last surveyed on ' || CAST(last_survey_on AS text), 'Never surveyed'), '. ',
            CASE WHEN limit_on < $as_of THEN 'Its defects reached their limit on ' ELSE 'Its defects will reach their limit about ' END
                || CAST(limit_on AS text) || '.'
        ) AS reason
    FROM pipe_reliability WHERE next_survey_on < add_days($as_of, 365)
),

work AS (
    SELECT * FROM node_work
    UNION ALL
    SELECT urgency, action, asset_id, region, NULL AS lat, NULL AS lon, NULL AS downtime_saved_h, due_on, reason FROM steel_work
)

SELECT
    row_number() OVER (
        ORDER BY urgency = 1 AND downtime_saved_h IS NULL DESC, round(downtime_saved_h, 9) DESC NULLS LAST, urgency, due_on, asset_id
    ) AS rank,
    action, asset_id, region, downtime_saved_h, due_on, rtrim(reason) AS reason, lat, lon
FROM work
ORDER BY rank;
