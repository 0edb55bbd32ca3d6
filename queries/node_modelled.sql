-- One row per day of a node that technicians visit: its resistance by the soil model or else by its region's
-- seasonal curve, drawn through its readings. There are no rows from a visit that found the circuit open until
-- one that found it closed, nor for an electrode that was never measured. It reaches back before the run.
-- @history
-- @step between_visits
-- @needs visited_nodes
-- @dated day
-- @column node_id text: Node
-- @column day date: Local day
-- @column resistance_ohm double [Ω]: Modelled resistance
-- @column basis text: `soil` or `season`

-- The other nodes of a region show how far its ground follows the soil model.
SELECT e.*, v.node_id IS NOT NULL AS visited, v.sensor_since
FROM node_electrodes e
LEFT JOIN visited_nodes v ON v.node_id = e.node_id
WHERE e.region IN (SELECT n.region FROM fleet_nodes n JOIN visited_nodes w ON w.node_id = n.node_id)
ORDER BY e.node_id;

SELECT node_id, visited_on, diameter_mm, renewed FROM electrode_visits WHERE visited_on < $as_of ORDER BY 1, 2;

SELECT region, month, coefficient FROM region_seasonal_coefficients;

SELECT station_id, day, relative_resistivity, temp_c FROM soil_daily ORDER BY station_id, day, depth_m;

SELECT node_id, first_day, last_day, y / n AS ln_ohm FROM grounding_months WHERE n > 0 ORDER BY node_id, first_day;

SELECT node_id, started_on FROM node_levels WHERE began <> 'first_reading' ORDER BY 1, 2;

SELECT g.node_id, day, resistance_ohm
FROM visited_nodes v
JOIN grounding_daily g ON g.node_id = v.node_id AND g.day <= v.last_visit_on
ORDER BY 1, 2;
