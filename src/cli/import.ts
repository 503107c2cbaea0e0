import { ConfigError, DataError } from '../core/errors.js';
import { formatCount, printable, quote } from '../core/text.js';
import type { DateOrder } from '../formats/record.js';
import { hasPrefix, nameIn, Prefix } from '../store/documents.js';
import { Store } from '../store/store.js';
import type { Edit } from '../store/writer.js';
import { DEFAULT_MAX_LOSS, readShare } from '../server/config/units.js';
import { canonical } from './names.js';
import { print, showStatus, TERMINAL_OBSERVER } from './terminal.js';

export interface ImportFlags {
  db: string;
  zone?: string[];
  reserved?: string[];
  skipInvalid?: boolean;
  encoding?: string;
  dateOrder?: DateOrder;
  replace?: boolean;
  force?: boolean;
  asOf?: string;
  dryRun?: boolean;
  maxLoss?: string;
  nameColumn?: string;
  withdrawnColumn?: string;
}

const NOUNS = [
  [Prefix.Domain, ''],
  [Prefix.Reserved, 'reserved '],
  [Prefix.Zone, 'zone '],
] as const;

export async function importCommand(files: string[], flags: ImportFlags): Promise<void> {
  const { db, zone = [], reserved = [], skipInvalid = false, replace = false, force, encoding } = flags;
  const [{ importFiles }, { isEncoding }] = await Promise.all([
    import('../store/import/import.js'),
    import('../formats/input/decode.js'),
  ]);
  if (encoding && !isEncoding(encoding))
    throw new ConfigError(`--encoding: ${quote(encoding)} is not an encoding`);
  if (files.length + reserved.length + zone.length === 0)
    throw new ConfigError('nothing to import: give a file, --reserved or --zone');
  const zones = zone.map((name) => canonical(name.replace(/^\./, '')));
  const share = readShare(flags.maxLoss ?? DEFAULT_MAX_LOSS);
  if (share === undefined) throw new ConfigError('--max-loss takes a share such as 10% or 0.1');
  const maxLoss = force ? undefined : share;
  const asOf = flags.asOf === undefined ? undefined : readTime(flags.asOf);
  const options = { ...flags, files, reserved, zones, skipInvalid, replace, maxLoss, asOf };
  const work = flags.dryRun
    ? (await import('../store/import/dry-run.js')).previewImport(db, options, TERMINAL_OBSERVER, printEdits)
    : Store.use(db, 'create', ({ database }) => importFiles(database, options, TERMINAL_OBSERVER));
  const summary = await work.finally(() => showStatus(''));
  const counts = [
    `domains read: ${formatCount(summary.domains)}`,
    `records changed: ${formatCount(summary.changed)}`,
    ...(flags.dryRun ? [`domains added: ${formatCount(summary.added)}`] : []),
    ...(replace ? [`domains removed: ${formatCount(summary.removed)}`] : []),
    ...(summary.newer > 0 ? [`newer changes kept: ${formatCount(summary.newer)}`] : []),
    ...(summary.skipped > 0 ? [`lines skipped: ${formatCount(summary.skipped)}`] : []),
  ];
  await print(`${counts.join('; ')}; zones: ${summary.zones.join(', ') || 'none'}\n`);
  if (flags.dryRun) await print('this was a dry run: nothing was written\n');
  if (summary.objections.length > 0) throw new DataError(summary.objections.join('; '));
}

/** A time needs an offset, or it would depend on the time zone of the machine. */
function readTime(text: string): number {
  const [, day] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)? ?(?:Z|[+-]\d\d(?::?\d\d)?))?$/i.exec(text) ?? [];
  const time = Date.parse(text.replace(/(:\d\d(?:\.\d+)?) ?([+-]\d\d)$/, '$1$2:00'));
  if (!day || Number.isNaN(time) || new Date(day).toISOString().slice(0, 10) !== day)
    throw new ConfigError(
      `--as-of: ${quote(text)} is not a time with an offset, such as 2030-01-02T03:00:00Z`,
    );
  if (time > Date.now()) throw new ConfigError(`--as-of: ${quote(text)} is in the future`);
  return time;
}

async function printEdits(edits: readonly Edit[]): Promise<void> {
  const lines = edits.flatMap(({ id, before, after }) => {
    const verb = before === undefined ? 'add' : after ? 'change' : 'release';
    const noun = NOUNS.find(([prefix]) => hasPrefix(id, prefix))?.[1];
    return noun === undefined ? [] : `${verb} ${noun}${printable(nameIn(id))}\n`;
  });
  showStatus('');
  if (lines.length > 0) await print(lines.join(''));
}

export async function exportCommand(db: string): Promise<void> {
  const { exportRegistry } = await import('../store/export.js');
  await Store.use(db, 'read', ({ database }) => exportRegistry(database, print));
}
