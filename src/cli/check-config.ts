import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { createCounters } from '../core/counters.js';
import { ConfigError, ConnectionError, DataError, NoRegistryError } from '../core/errors.js';
import type { Log } from '../core/log.js';
import { parseName, type Name } from '../core/names/name.js';
import { formatCount } from '../core/text.js';
import { isFailure } from '../core/verdict.js';
import { folderOf } from '../formats/folder.js';
import { strayZoneWarnings } from '../server/stray-zones.js';
import { dataFilesOf } from '../sources/files/settings.js';
import { digestZones } from '../zones/digest.js';
import { createLimiterImage } from '../listeners/admission/limiter.js';
import type { Config } from '../server/config/schema.js';
import { Loader } from '../server/loader.js';
import { Settings } from '../server/settings.js';
import type { UpstreamEntry } from '../server/upstream-entry.js';
import { prepareUpstreams, Upstreams } from '../server/upstreams.js';
import { print, printableLines, showProgress, showStatus, TERMINAL_OBSERVER, warn } from './terminal.js';

/** The zone in which an entry is tried that has only `'*'`. */
const ANY_ZONE = 'com';

function ensure(path: string, mode: number, problem: string): void {
  try {
    accessSync(path, mode);
  } catch {
    throw new ConfigError(`${path}: ${problem}`);
  }
}

/** The zones of the database and of what a start would import into it, each with its count of names. */
async function countStored(db: string, config: Config): Promise<Map<string, number>> {
  const [{ Store }, { TakenNames }, { previewImport }] = await Promise.all([
    import('../store/store.js'),
    import('../store/taken-names.js'),
    import('../store/import/dry-run.js'),
  ]);
  const { files, reserved, zones, replace, force } = config;
  const hasFiles = files.length + reserved.length > 0;
  const taken = new TakenNames(zones);
  await Store.use(db, 'read', (store) => taken.read(store)).catch((error: unknown) => {
    const wouldBeMade = error instanceof NoRegistryError && (hasFiles || zones.length > 0);
    if (!wouldBeMade) throw error;
    if (!db.includes('://') && !existsSync(db))
      ensure(dirname(db), constants.W_OK, 'no database can be made in this folder');
  });
  if (hasFiles) {
    const maxLoss = force ? undefined : config.maxLoss;
    const options = { ...dataFilesOf(config), replace, maxLoss, byServer: true };
    const { objections } = await previewImport(db, options, TERMINAL_OBSERVER, (edits) => taken.apply(edits));
    // They would not stop a start.
    objections.forEach(warn);
  }
  return taken.countByZone();
}

/** Logs in, and asks for one name; over RDAP and the DNS, for one of each zone. The hundreds of servers of a bootstrap file are not tried. */
async function tryUpstream(entry: UpstreamEntry): Promise<string> {
  const { config, prepared } = entry;
  const name = `upstream ${config.name}`;
  if (prepared.servers)
    return `${name}: the file has servers for ${formatCount(entry.zones.length)} zones, which were not tried`;
  await entry.open();
  const queue = entry.queueFor('');
  const named = entry.zones.length === 0 && entry.takesAll ? [ANY_ZONE] : entry.zones;
  for (const zone of 'rdap' in config || 'dns' in config ? named : named.slice(0, 1)) {
    if (!queue.isUp) break;
    const answer = await entry.confirm(parseName(`nic.${zone}`) as Name, zone, undefined, true);
    if (answer.code === 'upstream-quota') break;
    if (queue.isUp && answer.availability === 'unknown' && isFailure(answer))
      throw new ConnectionError(`${name}: ${answer.reason}`);
  }
  if (!queue.isUp) throw new ConnectionError(`${name}: ${queue.problem}`);
  return `${name}: it answers`;
}

/** Reads all that a start would read, and tries the database and the upstreams. It binds and writes nothing. */
export async function checkConfig(config: Config): Promise<void> {
  new Settings(config, createLimiterImage());
  const prepared = await prepareUpstreams(config);
  for (const path of [...config.files, ...config.reserved.map(folderOf)])
    ensure(path, constants.R_OK, 'no such file, or it cannot be read');
  const stop = new AbortController();
  const counters = createCounters();
  const ignore = (): void => undefined;
  const log: Log = {
    debug: ignore,
    info: ignore,
    error: ignore,
    warn: (...args: unknown[]) => warn(String(args.at(-1))),
  };
  const loader = new Loader({
    counters,
    log,
    stopping: stop.signal,
    onProgress: showProgress,
    admin: () => '',
    // A running server may have that port.
    config: () => ({ ...config, notify: 'off' }),
    send: () => Promise.resolve(),
  });
  const { manager } = loader;
  let upstreams: Upstreams | undefined;
  try {
    await loader.prepare();
    await loader.check();
    const stored = config.db ? await countStored(config.db, config) : new Map<string, number>();
    upstreams = new Upstreams({ config, rules: manager.rules, log: { ...log, warn: ignore } }, manager);
    await upstreams.apply(prepared, false);
    const tried = await Promise.all(upstreams.entries.map(tryUpstream));
    await manager.settle();
    const digests = await digestZones(manager);
    const zones = [...new Set([...manager.served, ...stored.keys()])].sort();
    const ambiguity = loader.feeds.files.prices.refusal((zone) => zones.includes(zone));
    if (ambiguity) throw new DataError(ambiguity);
    showStatus('');
    strayZoneWarnings(
      manager,
      [...zones, ...(upstreams.sibling?.link?.zones ?? [])],
      config.search.zones,
    ).forEach(warn);
    const counts = zones.map((zone) => {
      const count = (digests.get(zone)?.names ?? 0) + (stored.get(zone) ?? 0);
      return `${zone}: ${formatCount(count)} ${count === 1 ? 'name' : 'names'}`;
    });
    await print(
      printableLines(
        [...loader.feeds.files.columns, ...counts, ...tried, 'the config is valid\n'].join('\n'),
      ),
    );
  } finally {
    showStatus('');
    stop.abort();
    await Promise.all([loader.close(), upstreams?.close()]);
  }
}
