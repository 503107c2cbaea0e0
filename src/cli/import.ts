import { ConfigError } from '../core/errors.js';
import { formatCount, quote } from '../core/text.js';
import type { DateOrder } from '../data/files/record.js';
import { Store } from '../data/store/store.js';
import { DEFAULT_MAX_LOSS, readShare } from '../server/config/units.js';
import { canonical } from './names.js';
import { print, showStatus, TERMINAL_LISTENER } from './terminal.js';

export interface ImportFlags {
  db: string;
  zone?: string[];
  reserved?: string[];
  skipInvalid?: boolean;
  encoding?: string;
  dateOrder?: DateOrder;
  replace?: boolean;
  force?: boolean;
  maxLoss?: string;
  nameColumn?: string;
}

export async function importCommand(files: string[], flags: ImportFlags): Promise<void> {
  const {
    db,
    zone = [],
    reserved = [],
    skipInvalid = false,
    replace = false,
    force = false,
    encoding,
    dateOrder,
    nameColumn,
  } = flags;
  const [{ importFiles }, { isEncoding }] = await Promise.all([
    import('../data/store/import.js'),
    import('../data/files/input/decode.js'),
  ]);
  if (encoding && !isEncoding(encoding))
    throw new ConfigError(`--encoding: ${quote(encoding)} is not an encoding`);
  if (files.length + reserved.length + zone.length === 0)
    throw new ConfigError('nothing to import: give a file, --reserved or --zone');
  const zones = zone.map((name) => canonical(name.replace(/^\./, '')));
  const share = readShare(flags.maxLoss ?? DEFAULT_MAX_LOSS);
  if (share === undefined) throw new ConfigError('--max-loss takes a share such as 10% or 0.1');
  const maxLoss = force ? undefined : share;
  const options = { files, reserved, zones, skipInvalid, encoding, dateOrder, nameColumn, replace, maxLoss };
  const summary = await Store.use(db, 'create', ({ database }) =>
    importFiles(database, options, TERMINAL_LISTENER),
  ).finally(() => showStatus(''));
  const counts = [
    `domains read: ${formatCount(summary.domains)}`,
    `records changed: ${formatCount(summary.changed)}`,
    ...(replace ? [`domains removed: ${formatCount(summary.removed)}`] : []),
    ...(summary.skipped > 0 ? [`lines skipped: ${formatCount(summary.skipped)}`] : []),
  ];
  await print(`${counts.join('; ')}; zones: ${summary.zones.join(', ') || 'none'}\n`);
}

export async function exportCommand(db: string): Promise<void> {
  const { exportRegistry } = await import('../data/store/export.js');
  await Store.use(db, 'read', ({ database }) => exportRegistry(database, print));
}
