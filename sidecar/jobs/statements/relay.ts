import type { Database } from '../database/database.ts';

export interface Relayed {
  /** What tells these pointers from earlier and later ones to the same jobs. */
  mark: number;
  pointers: [id: number, key: string | null, type: string][];
  putBehind: number;
}

const RELAY = 'select mark, pointers, put_behind as "putBehind" from consumerpool.relay($1, $2, $3, $4)';

export async function relayJobs(
  database: Database,
  pool: string,
  { partition, room, reach }: { partition: number; room: number; reach: number },
): Promise<Relayed> {
  const [row] = await database.query<Relayed>({ name: 'relay', text: RELAY, values: [pool, partition, room, reach] });
  return row as Relayed;
}

const NEXT_DUE = `
select case when exists (select from consumerpool.freed_keys where pool = $1) then 0 else (
  select extract(epoch from min(job.scheduled_at) - clock_timestamp())::float8 * 1000
  from generate_series(0, 9) level, lateral (
    select scheduled_at from consumerpool.jobs
    where pool = $1 and priority = level and stage = 'waiting' order by scheduled_at limit 1
  ) job
) end as ms`;

/** How long until a relay would find work, by the database's clock. It takes no lock and writes nothing. */
export async function msUntilDue(database: Database, pool: string): Promise<number> {
  const [row] = await database.query<{ ms: number | null }>({ name: 'next-due', text: NEXT_DUE, values: [pool] });
  return row?.ms ?? Number.POSITIVE_INFINITY;
}
