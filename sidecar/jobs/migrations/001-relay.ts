/**
 * One step of a pod's relay. It is a function so that the pool's lock is never held across a round trip, where a frozen
 * pod would keep it.
 */
export const RELAY = `
-- Relays and edits take turns, so each sees a key's holder and those behind it as they are.
create function consumerpool.lock_pool(name text) returns void language sql as $$
  select pg_advisory_xact_lock(hashtext('consumerpool.jobs'), hashtext(name))
$$;

-- Looks at the first "reach" due jobs. It relays up to "room" of them to the partition "target", and puts those
-- whose key is taken behind it.
create function consumerpool.relay(name text, target integer, room integer, reach integer,
  out mark bigint, out pointers json, out put_behind integer) language plpgsql as $$
declare
  moment timestamptz;
begin
  perform consumerpool.lock_pool(name);
  moment := clock_timestamp();
  mark := extract(epoch from moment) * 1000000;
  with freed as (
    delete from consumerpool.freed_keys where pool = name returning key
  ), heads as (
    select head.* from (select distinct key from freed) f, lateral (
      select ctid as address, id, key, priority, scheduled_at, holds_key, stage from consumerpool.jobs
      where pool = name and key = f.key and stage = 'behind' order by priority, scheduled_at, id limit 1
    ) head
  ), due as (
    select job.* from generate_series(0, 9) with ordinality p (level, place), lateral (
      select ctid as address, id, key, priority, scheduled_at, holds_key, stage from consumerpool.jobs
      where pool = name and priority = p.level and scheduled_at <= moment and stage = 'waiting'
      order by scheduled_at, id limit reach
    ) job order by p.place limit reach
  ), line as (
    select *, row_number() over (order by priority, scheduled_at, id) as place
    from (select * from heads union all select * from due) both_kinds
  ), judged as (
    select address, stage, place, true as free from line where key is null
    union all
    select address, stage, place, holds_key or (place = min(place) over (partition by key) and (
      select true from consumerpool.jobs j where j.pool = name and j.key = line.key and j.holds_key) is null)
    from line where key is not null
  ), decided as (
    select address, place, stage as old_stage, case
      -- Past the reach, an earlier job of its key may not have been seen.
      when place > reach then 'waiting'
      when not free then 'behind'
      when count(*) filter (where free) over (order by place) <= room then 'relayed'
      else 'waiting' end as stage
    from judged
  ), moved as (
    update consumerpool.jobs j set
      stage = d.stage,
      holds_key = j.holds_key or (d.stage = 'relayed' and j.key is not null),
      relay = case when d.stage = 'relayed' then mark end,
      partition = case when d.stage = 'relayed' then target end
    -- Under the pool's lock, nothing else changes a row that is waiting or behind.
    from decided d where j.ctid = d.address and d.stage <> d.old_stage
    returning j.id, j.key, j.type, j.stage, d.place
  )
  select coalesce(json_agg(json_build_array(id, key, type) order by place) filter (where stage = 'relayed'), '[]'),
    count(*) filter (where stage = 'behind')
  into pointers, put_behind from moved;
end $$;
`;
