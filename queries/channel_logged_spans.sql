-- One row per channel and span of the run for which the incident log covers a route between its ends.
-- @internal
-- @needs channels
-- @column channel_id text: Channel
-- @column started_at timestamp: Start
-- @column ends_at timestamp: End
SELECT channel_id, started_at, ends_at FROM channel_spans WHERE kind = 'logged' ORDER BY channel_id, started_at;
