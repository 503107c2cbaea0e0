import { ConfigError } from '../core/errors.js';
import { formatCount } from '../core/text.js';
import { Store } from '../store/store.js';
import { dropZone, listZones } from '../store/zones.js';
import { formatDateTime } from '../protocol/xml/scalars.js';
import { canonical } from './names.js';
import { print, toJson } from './terminal.js';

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
  await print(isTTY ? aligned([HEADINGS, ...rows]) : rows.map((row) => `${row.join('\t')}\n`).join(''));
}

async function dropCommand(db: string, zone: string, force = false): Promise<void> {
  const removed = await Store.use(db, 'write', ({ database }) => dropZone(database, zone, { force }));
  if (process.stdout.isTTY)
    await print(`dropped the zone ${zone}; domains removed: ${formatCount(removed)}\n`);
}

function aligned(rows: string[][]): string {
  const widths = HEADINGS.map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (row: string[]): string => row.map((cell, column) => cell.padEnd(widths[column])).join('  ');
  return rows.map((row) => `${line(row).trimEnd()}\n`).join('');
}
