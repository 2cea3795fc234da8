-- rule:    no_entities, the list of entities has come
-- kind:    check
-- source:  ours
-- stage:   inputs
select distinct trading_date, null as period, 'The table entities has no one in force' as problem
from periods
where not exists (from entities)
