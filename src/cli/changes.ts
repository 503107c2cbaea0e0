import { ConfigError, DataError } from '../core/errors.js';
import { LIMITS } from '../core/limits.js';
import { formatCount, quote } from '../core/text.js';
import { readStatusCell } from '../formats/table/status-cell.js';
import type { ChangeResult, Reservation } from '../store/live/change.js';
import { commitBatches } from '../store/live/commit.js';
import { Committer } from '../store/live/committer.js';
import { applyLines } from '../store/live/lines.js';
import { Store } from '../store/store.js';
import { canonical } from './names.js';
import { print, TERMINAL_OBSERVER } from './terminal.js';

const HOLDERS: Record<Reservation, string> = {
  name: 'its own reservation',
  label: 'its bare label',
  'zone-file': 'records in its zone file',
  status: 'the status of its domain',
};

export async function setCommand(text: string, statuses = ['active'], db: string): Promise<void> {
  const name = canonical(text);
  const { stated, unknown } = readStatusCell(statuses.join(','));
  if (unknown.length > 0)
    throw new ConfigError(`${quote(unknown[0])} is not a status of EPP, RDAP, dchk1 or dreg1`);
  const { changed } = await Store.use(db, 'write', (store) => store.change({ op: 'set', name, stated }));
  await tell(`${name} ${changed ? 'is now' : 'was already'} set to ${stated || 'no status'}`);
}

export async function removeCommand(text: string, db: string): Promise<void> {
  const name = canonical(text);
  const { removed, reservedBy } = await Store.use(db, 'write', (store) => store.remove(name));
  await tell(`removed the ${removed === 'domain' ? 'domain' : 'reservation of'} ${name}`);
  if (reservedBy.length > 0) await tell(stillReserved(name, reservedBy));
}

export async function reserveCommand(
  op: 'reserve' | 'unreserve',
  texts: string[],
  db: string,
): Promise<void> {
  if (texts.length > LIMITS.changesPerRequest)
    throw new ConfigError(
      `give at most ${formatCount(LIMITS.changesPerRequest)} names, or use "dchkd apply"`,
    );
  const batch = texts.map((text) => ({ op, name: canonical(text) }));
  const [outcome] = await Store.use(db, 'write', ({ database }) => commitBatches(database, [batch]));
  if ('reason' in outcome) throw new DataError(`${outcome.reason}; nothing was changed`);
  for (const result of outcome.results) {
    const { name, changed } = result;
    if (op === 'reserve') await tell(`reserved ${name}${name.includes('.') ? '' : ' in every zone'}`);
    else await tell(changed ? `lifted the reservation of ${name}` : `${name} had no reservation of its own`);
    warnIfReserved(result);
  }
}

export async function applyCommand(db: string): Promise<void> {
  const committer = new Committer(db);
  let applied = 0;
  let changed = 0;
  try {
    // A wrong database is known at once, and not at the first line.
    await committer.open();
    await applyLines(process.stdin, committer, ({ op }, result) => {
      applied++;
      if (result.changed) changed++;
      if (op === 'unreserve') warnIfReserved(result);
    });
  } finally {
    await committer.close();
  }
  await tell(`changes applied: ${formatCount(applied)}; already so: ${formatCount(applied - changed)}`);
}

/** A script gets nothing on standard output. */
async function tell(line: string): Promise<void> {
  if (process.stdout.isTTY) await print(`${line}\n`);
}

function warnIfReserved({ name, reservedBy }: ChangeResult): void {
  if (reservedBy) TERMINAL_OBSERVER.onWarning(stillReserved(name, reservedBy));
}

function stillReserved(name: string, reservedBy: readonly Reservation[]): string {
  return `${name} stays reserved by ${reservedBy.map((holder) => HOLDERS[holder]).join(' and ')}`;
}
