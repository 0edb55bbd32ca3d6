-- One row per section of buried steel, as it stands at the run's end.
-- @step assess_pipes
-- @needs pipe_sections
-- @column section_id text: Section
-- @column region text: Region
-- @column age_years double [years]: Age at the run's end
-- @column protectors bigint: 1 for a coating, 2 with cathodic protection
-- @column survival double: Chance of lasting from laying to the present age, by the after-effect model; 0 once the steel has failed
-- @column block_survival double: The same by the block diagram
-- @column mean_life_years double [years]: Mean life from laying, by the after-effect model; the age at failure once the steel has failed
-- @column block_mean_life_years double [years]: The same by the block diagram
-- @column life_basis text: What sets the loss of protection in the after-effect model: `rates`, `surveys` or a `recorded` failure
-- @column horizon_years double [years]: The age that the next two columns are for
-- @column horizon_survival double: Chance of lasting to that age, by the after-effect model
-- @column block_horizon_survival double: The same by the block diagram
-- @column rated_survival double: `survival` from the rates alone, whatever surveys and records say
-- @column rated_horizon_survival double: `horizon_survival` from the rates alone
-- @column rated_mean_life_years double [years]: `mean_life_years` from the rates alone
-- @column aggressiveness text: The soil's class, `low`, `medium` or `high`, by the tests that were made
-- @column lacks_cathodic boolean: Cathodic protection is required, and is absent or has failed
-- @column fault_class bigint: 0 for no fault, 1 or 2 for failed protection, 3 for failed steel; NULL if the coating cannot be judged
-- @column defects_per_km double [1/km]: Through-defects from the laying to the last survey
-- @column defect_growth_per_km_year double [1/(km·year)]: Their growth at the last survey
-- @column growth_exponent double: The power of age that they follow; 1 is linear
-- @column defect_limit_per_km double [1/km]: The total at which the coating has failed
-- @column limit_on date: When the total reached the limit, or is forecast to
-- @column last_survey_on date: Last survey
-- @column next_survey_on date: When the next is due
-- @column repair_due_on date: When the defects of the last survey must be repaired; NULL if none is open
-- @column unrecorded_defects_per_km double [1/km]: The part of `defects_per_km` that is estimated, for years that the surveys lack
-- @column protection_lost_on date: When a protector last failed, by a record or by the surveys
-- @column failed_on date: When the steel failed
SELECT * REPLACE (
    coalesce(nullif(region, ''), 'unassigned') AS region,
    coalesce(cathodic, cathodic_rate_per_year IS NOT NULL OR cathodic_failed_on IS NOT NULL) AS cathodic,
    coalesce(bare_shape, protected_shape) AS bare_shape
)
FROM pipe_sections
ORDER BY section_id;

-- A survey from before the laying is of the steel that this section replaced.
SELECT s.section_id, surveyed_on, defects_per_km, cumulative, repaired_on < $as_of AS repaired
FROM coating_surveys AS s JOIN pipe_sections AS p ON p.section_id = s.section_id
WHERE surveyed_on >= installed_on AND surveyed_on < $as_of
ORDER BY 1, 2;

-- @note
SELECT 'Surveys of sections that are not in `pipe_sections` are left out: ' || count(*) || ', such as of '
    || min(section_id) || '. Import those sections.'
FROM coating_surveys
WHERE section_id NOT IN (SELECT section_id FROM pipe_sections)
HAVING count(*) > 0;
