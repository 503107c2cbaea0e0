import { DataError } from '../core/errors.js';
import { zoneOf } from '../core/names/name.js';
import { formatCount } from '../core/text.js';
import type { Database, Sql } from '../db/database.js';
import { nameIn, Prefix } from './documents.js';
import { pagesOf, StoreReader } from './reader.js';
import { writeYielding } from './yielding-write.js';
import type { Edit } from './writer.js';

export interface ZoneListing {
  name: string;
  /** Whether a zone file was loaded for it. */
  delegations: boolean;
  domains: number;
  writtenAt: number;
}

const PAGE = 256;

export function howToBegin(zone: string): string {
  return `(to begin it with no names, run "dchkd import --zone ${zone}" with no file)`;
}

export function listZones(database: Database): Promise<ZoneListing[]> {
  return database.transaction('read', async (sql) => {
    const reader = new StoreReader(sql);
    const zones = await reader.zones();
    const written = await reader.written();
    const { updatedAt } = await reader.state();
    const counts = new Map<string | undefined, number>();
    for await (const rows of reader.indexRows(Prefix.Domain)) {
      for (const [id] of rows) {
        const zone = zoneOf(nameIn(id), zones);
        counts.set(zone, (counts.get(zone) ?? 0) + 1);
      }
    }
    return [...zones].map(([name, delegations]) => ({
      name,
      delegations,
      domains: counts.get(name) ?? 0,
      writtenAt: written.get(name)?.writtenAt ?? updatedAt,
    }));
  });
}

/** Stops serving a zone, and removes its domains. Reserved names and hosts stay. Returns the number of domains removed. */
export async function dropZone(database: Database, zone: string, { force = false } = {}): Promise<number> {
  const listing = (await listZones(database)).find(({ name }) => name === zone);
  if (!listing) throw new DataError(`${zone} is not a served zone`);
  if (listing.domains > 0 && !force)
    throw new DataError(
      `${zone} has ${formatCount(listing.domains)} domains (to remove them with it, give --force)`,
    );
  const changed = await database.session((session) => writeYielding(session, removals(session, zone)));
  return Math.max(0, changed - 1);
}

/** The zone goes first, so that none of its names is ever on sale. */
async function* removals(sql: Sql, zone: string): AsyncGenerator<Edit[]> {
  const reader = new StoreReader(sql);
  const zones = await reader.zones();
  await sql.run('DELETE FROM entities WHERE id = ?', [Prefix.Written + zone]);
  if (!zones.has(zone)) return;
  yield [
    { id: Prefix.Zone + zone, before: JSON.stringify({ delegations: zones.get(zone) }), after: undefined },
  ];
  const query = 'SELECT id FROM entities WHERE id > ? AND id < ? ORDER BY id';
  for await (const rows of pagesOf<[string]>(sql, query, Prefix.Domain, PAGE)) {
    if ((await reader.get([Prefix.Zone + zone])).size > 0)
      throw new DataError(`${zone} was imported again meanwhile, so the rest of its domains stay`);
    const ids = rows.map(([id]) => id).filter((id) => zoneOf(nameIn(id), zones) === zone);
    yield [...(await reader.getJson(ids))].map(([id, before]) => ({ id, before, after: undefined }));
  }
}
