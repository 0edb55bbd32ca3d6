-- One row per channel and span of the run in which the incidents of the log left no route between its ends.
-- @needs channels
-- @column channel_id text: Channel
-- @column started_at timestamp: Start, or the run's start if that is later
-- @column ended_at timestamp: End; the run's end while it is open
-- @column is_open boolean: It had not ended at the run's end
-- @column planned boolean: Planned work alone parted the ends, so it is excused
-- @column covered boolean: The log covers a whole route at that time. If not, the outage counts in `observed_ceiling` alone
-- @column downtime_h double [h]: Its length
-- @column incident_ids text: The incidents behind it, separated by commas
-- @column causes text: Their causes, separated by semicolons
-- @column cause_classes text: The classes of the unplanned ones, separated by commas
SELECT *, ends_at AS ended_at, hours_between(started_at, ends_at) AS downtime_h
FROM channel_spans
WHERE kind = 'outage'
ORDER BY channel_id, started_at;
