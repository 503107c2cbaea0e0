import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { RESERVATION } from '../core/status/name-status.js';
import { ROOT } from '../core/snapshots/snapshot.js';
import { Snapshots } from '../core/snapshots/snapshots.js';
import { createCounters } from '../core/counters.js';
import { ConfigError, ConnectionError, DataError, NoRegistryError } from '../core/errors.js';
import type { Log } from '../core/log.js';
import { parseName, type Name } from '../core/names/name.js';
import { runSteps } from '../core/steps.js';
import { formatCount } from '../core/text.js';
import { isFailure } from '../core/verdict.js';
import { folderOf, listSources } from '../formats/folder.js';
import { readWhenQuiet } from '../formats/input/quiet.js';
import { DataFiles } from '../formats/data-files.js';
import { strayZoneWarnings } from '../server/stray-zones.js';
import { dataFilesOf } from '../sources/files/settings.js';
import { Prefix } from '../store/documents.js';
import { digestZones } from '../zones/digest.js';
import { createLimiterImage } from '../listeners/admission/limiter.js';
import type { Config } from '../server/config/schema.js';
import { Loader } from '../server/loader.js';
import { Settings } from '../server/settings.js';
import type { UpstreamEntry } from '../server/upstream-entry.js';
import { prepareUpstreams, Upstreams } from '../server/upstreams.js';
import { print, printableLines, showProgress, showStatus, TERMINAL_OBSERVER, warn } from './terminal.js';

const PAGE = 10_000;

function ensure(path: string, mode: number, problem: string): void {
  try {
    accessSync(path, mode);
  } catch {
    throw new ConfigError(`${path}: ${problem}`);
  }
}

/** The zones of the database and of what a start would import into it, each with its count of names. */
async function countStored(db: string, config: Config): Promise<Map<string, number>> {
  const { Store } = await import('../store/store.js');
  const listed = await listSources(config, warn);
  const { files, reserved } = listed;
  const imports = files.length + reserved.length + config.zones.length > 0;
  const store = await Store.open(db, 'read').catch((error: unknown) => {
    if (!(imports && error instanceof NoRegistryError)) throw error;
    if (!db.includes('://') && !existsSync(db))
      ensure(dirname(db), constants.W_OK, 'no database can be made in this folder');
  });
  try {
    const zones = [...((await store?.zones())?.keys() ?? [])];
    return await readWhenQuiet([...files, ...reserved], TERMINAL_OBSERVER, async () => {
      const sources = new DataFiles({ ...dataFilesOf(config), ...listed }, TERMINAL_OBSERVER, { zones });
      const { touched, zones: served } = sources.rules;
      const snapshots = new Snapshots({ has: (zone) => served.has(zone) });
      const inferred: string[] = [];
      for await (const { records } of sources.read())
        for (const { type, name } of records)
          if (name && type !== 'zone' && type !== 'address') snapshots.add(name, RESERVATION);
      // A list shows its zone only at its end.
      await runSteps(snapshots.of(ROOT).table.walk((key) => inferred.push(key.toString())));
      for (const name of inferred) snapshots.add(name, RESERVATION);
      for (const prefix of [Prefix.Domain, Prefix.Reserved])
        for (
          let page: string[] = [prefix];
          store && (page = await store.ids(prefix, page[page.length - 1], PAGE)).length > 0;
        )
          for (const name of page.map((id) => id.slice(prefix.length)))
            if (!(config.replace && touched.has(snapshots.holding(name).zone)))
              snapshots.add(name, RESERVATION);
      return new Map([...served.keys()].map((zone) => [zone, snapshots.of(zone).size]));
    });
  } finally {
    await store?.close();
  }
}

/** Logs in, and asks for one name; over RDAP, for one of each zone. The hundreds of servers of a bootstrap file are not tried. */
async function tryUpstream(entry: UpstreamEntry): Promise<string> {
  const { config, prepared, zones } = entry;
  const name = `upstream ${config.name}`;
  if (prepared.servers)
    return `${name}: the file has servers for ${formatCount(zones.length)} zones, which were not tried`;
  await entry.open();
  const queue = entry.queueFor('');
  for (const zone of 'rdap' in config ? zones : zones.slice(0, 1)) {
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
