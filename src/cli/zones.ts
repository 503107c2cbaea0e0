import { ConfigError } from '../core/errors.js';
import { formatCount } from '../core/text.js';
import { Store } from '../store/store.js';
import { dropZone, listZones } from '../store/zones.js';
import { formatDateTime } from '../protocol/xml/scalars.js';
import { canonical } from './names.js';
import { print, tabulate, toJson } from './terminal.js';

export interface ZonesFlags {
  db: string;
  json?: boolean;
  drop?: string;
  force?: boolean;
}

const HEADINGS = ['Zone', 'Domains', 'Zone file', 'Last written'];

export async function zonesCommand({ db, json, drop, force }: ZonesFlags): Promise<void> {
  if (drop !== undefined) return dropCommand(db, canonical(drop.replace(/^\./, '')), force);
  if (force) throw new ConfigError('--force goes with --drop');
  const zones = (await Store.use(db, 'read', ({ database }) => listZones(database))).map(
    ({ name, domains, delegations, writtenAt }) => ({
      name,
      domains,
      delegations,
      writtenAt: formatDateTime(writtenAt),
    }),
  );
  if (json) return print(zones.map((zone) => toJson(zone)).join(''));
  const { isTTY } = process.stdout;
  const rows = zones.map(({ name, domains, delegations, writtenAt }) => [
    name,
    isTTY ? formatCount(domains) : String(domains),
    delegations ? 'yes' : 'no',
    writtenAt,
  ]);
  const lines = isTTY ? tabulate([HEADINGS, ...rows]) : rows.map((row) => row.join('\t'));
  await print(lines.map((line) => `${line}\n`).join(''));
}

async function dropCommand(db: string, zone: string, force = false): Promise<void> {
  const removed = await Store.use(db, 'write', ({ database }) => dropZone(database, zone, { force }));
  if (process.stdout.isTTY)
    await print(`dropped the zone ${zone}; domains removed: ${formatCount(removed)}\n`);
}
