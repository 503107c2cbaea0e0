import { accessSync, constants } from 'node:fs';
import { createCounters } from '../core/counters.js';
import { ConfigError } from '../core/errors.js';
import { readWhenQuiet } from '../data/files/input/quiet.js';
import { loadFiles } from '../data/files/load.js';
import { Sources } from '../data/files/sources.js';
import { loadRuleFiles } from '../data/rules/load.js';
import { Certificates, readPem } from '../fronts/certificates.js';
import { sourcesOf } from '../server/config/derived.js';
import { followedZones } from '../server/config/feeds.js';
import type { Config } from '../server/config/schema.js';
import { createLog } from '../server/log.js';
import { openRemoteFeeds } from '../server/remote-feeds.js';
import { loadRules, strayZoneWarnings } from '../server/rules.js';
import { print, showStatus, TERMINAL_LISTENER } from './terminal.js';

/** The zones of a database that can be read from here. The server may run as somebody who can read more. */
async function storedZones(db: string): Promise<string[] | undefined> {
  const { Store } = await import('../data/store/store.js');
  return Store.use(db, 'read', async (store) => [...(await store.zones()).keys()]).catch(() => undefined);
}

/** The zones that would be served, if all of them can be known. */
async function readFiles(config: Config): Promise<string[] | undefined> {
  const sources = sourcesOf(config);
  const otherZones = followedZones(config);
  if (!config.db && config.files.length + config.reserved.length === 0) return [];
  if (!config.db)
    return [...(await loadFiles({ ...sources, otherZones, feed: 'files' }, TERMINAL_LISTENER)).zones.keys()];
  const zones = await storedZones(config.db);
  return readWhenQuiet([...config.files, ...config.reserved], TERMINAL_LISTENER, async () => {
    const files = new Sources(sources, TERMINAL_LISTENER, { zones });
    for (const batches = files.read(); !(await batches.next()).done;);
    return zones || config.files.length > 0 ? [...files.rules.zones.keys()] : undefined;
  });
}

/** Connects to the origin of each feed, which checks its queries or begins a transfer. */
async function checkFeeds(config: Config): Promise<void> {
  const stop = new AbortController();
  const context = {
    counters: createCounters(),
    log: createLog('silent'),
    stopping: stop.signal,
    onProgress: () => undefined,
  };
  const feeds = await openRemoteFeeds(() => config, context);
  try {
    for (const feed of feeds) await feed.named(feed.check());
  } finally {
    stop.abort();
    await Promise.all(feeds.map((feed) => feed.close()));
  }
}

/** Reads all that a start would read, and binds and writes nothing. */
export async function checkConfig(config: Config): Promise<void> {
  new Certificates(config.tls);
  if (config.sibling.ca) readPem(config.sibling.ca);
  for (const path of [...config.files, ...config.reserved]) {
    try {
      accessSync(path, constants.R_OK);
    } catch {
      throw new ConfigError(`${path}: no such file, or it cannot be read`);
    }
  }
  const rules = await loadRules(config, (task) => loadRuleFiles(task, TERMINAL_LISTENER));
  const zones = await readFiles(config).finally(() => showStatus(''));
  await checkFeeds(config);
  // A sibling's zones are known only once it is connected.
  if (zones && !config.upstream)
    for (const warning of strayZoneWarnings(rules, [...zones, ...followedZones(config)]))
      TERMINAL_LISTENER.onWarning(warning);
  await print('the config is valid\n');
}
