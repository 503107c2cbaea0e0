import { accessSync, constants } from 'node:fs';
import { createCounters } from '../core/counters.js';
import { ConfigError } from '../core/errors.js';
import { withFoldersListed } from '../data/files/folder.js';
import { readWhenQuiet } from '../data/files/input/quiet.js';
import { Sources } from '../data/files/sources.js';
import { Certificates } from '../fronts/certificates.js';
import { sourcesOf } from '../server/config/derived.js';
import type { Config } from '../server/config/schema.js';
import { Loader } from '../server/loader.js';
import { prepareUpstreams } from '../server/upstreams.js';
import { print, showProgress, showStatus, TERMINAL_LISTENER, warn } from './terminal.js';

/** Reads what a start would import. Gives the zones that would be served, if all of them can be known. */
async function readImport(db: string, config: Config): Promise<string[] | undefined> {
  const { Store } = await import('../data/store/store.js');
  // The server may run as somebody who can read more.
  const zones = await Store.use(db, 'read', async (store) => [...(await store.zones()).keys()]).catch(
    () => undefined,
  );
  const [files, reserved] = [await withFoldersListed(config.files), await withFoldersListed(config.reserved)];
  return readWhenQuiet([...files, ...reserved], TERMINAL_LISTENER, async () => {
    const sources = new Sources({ ...sourcesOf(config), files, reserved }, TERMINAL_LISTENER, { zones });
    for (const batches = sources.read(); !(await batches.next()).done;);
    return zones || files.length > 0 ? [...sources.rules.zones.keys()] : undefined;
  });
}

/** Reads all that a start would read, and binds and writes nothing. A feed checks its queries, or begins a transfer. */
export async function checkConfig(config: Config): Promise<void> {
  new Certificates(config.tls);
  const upstreams = await prepareUpstreams(config);
  for (const path of [...config.files, ...config.reserved]) {
    try {
      accessSync(path, constants.R_OK);
    } catch {
      throw new ConfigError(`${path}: no such file, or it cannot be read`);
    }
  }
  const [stop, ignore] = [new AbortController(), (): void => undefined];
  const loader = new Loader({
    counters: createCounters(),
    log: {
      debug: ignore,
      info: ignore,
      error: ignore,
      warn: (...args: unknown[]) => warn(String(args.at(-1))),
    },
    stopping: stop.signal,
    onProgress: showProgress,
    admin: () => '',
    config: () => config,
    send: () => Promise.resolve(),
  });
  try {
    await loader.prepare();
    const served = await loader.check();
    showStatus('');
    for (const line of loader.feeds.files.columns) await print(`${line}\n`);
    const stored = config.db ? await readImport(config.db, config) : [];
    // A sibling's zones are known only once it is connected.
    const confirmed = upstreams.flatMap(
      ({ config: { zones }, servers }) => zones ?? [...(servers?.keys() ?? [])],
    );
    if (stored && !upstreams.some((entry) => 'iris' in entry.config))
      loader.strayZoneWarnings([...served, ...stored, ...confirmed]).forEach(warn);
  } finally {
    showStatus('');
    stop.abort();
    await loader.close();
  }
  await print('the config is valid\n');
}
