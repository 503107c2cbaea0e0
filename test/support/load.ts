import { Checker } from '../../src/core/checker.js';
import { RESERVATION } from '../../src/core/status/name-status.js';
import { createCounters } from '../../src/core/counters.js';
import { formatStatus } from '../../src/core/status/status.js';
import { readFile } from '../../src/sources/files/load.js';
import { parseConfig } from '../../src/server/config/schema.js';
import { Loader } from '../../src/server/loader.js';
import { later } from './cleanup.js';
import { file } from './files.js';

export const SOA = 'test. 3600 IN SOA ns.test. admin.test. 1 2 3 4 5\n';

export const zoneFile = (zone, names, serial = 5) =>
  `${zone}. 60 SOA a. b. ${serial} 2 3 4 5\n${names.map((name) => `${name}. NS ns.example.\n`).join('')}`;

const running = new Set();
const closeAll = () => Promise.all([...running].map((close) => close()));

/** The data of a server, with no ports. Files are read on this thread, since starting one would be most of a test. */
export async function startLoader(options, { read = readFile } = {}) {
  const [stop, warnings, errors] = [new AbortController(), [], []];
  const note = (list) => (fields, message) => list.push(message ? `${message}: ${fields.reason}` : fields);
  const log = { debug() {}, info() {}, warn: note(warnings), error: note(errors) };
  let config = parseConfig(options);
  const loader = new Loader({
    counters: createCounters(),
    log,
    stopping: stop.signal,
    onProgress() {},
    admin: () => 'HOST:PORT',
    config: () => config,
    send: async () => undefined,
    readFile: (task) => read(task, { onWarning: log.warn, onProgress() {} }),
  });
  const close = () => (running.delete(close), stop.abort(), loader.close());
  running.add(close);
  later(closeAll);
  const refusal = await loader
    .prepare()
    .then(() => loader.start())
    .catch((error) => close().then(() => Promise.reject(error)));
  const checker = new Checker(loader.manager, createCounters());
  return {
    loader,
    dataset: loader.manager.dataset,
    checker,
    refusal,
    warnings,
    errors,
    close,
    check: (...names) => names.map((name) => checker.check(name).availability),
    async reload(next = options) {
      config = parseConfig(next);
      await loader.rulebook.compilePatterns(config);
      await (
        await loader.reload()
      ).done;
    },
  };
}

/** Loads these paths. `all` is each registered name with its statuses, and `held` each reserved name or label. */
export async function loadPaths(options) {
  const { loader, checker, warnings, close } = await startLoader(options);
  await close();
  const [all, held] = [{}, new Set()];
  for (const snapshot of [...loader.manager.zones.keys()]
    .flatMap((zone) => loader.manager.sourcesOf(zone))
    .flatMap(({ snapshots }) => snapshots)) {
    const list = (key, code) => {
      const name = snapshot.nameOf(key);
      if (snapshot.values[code] === RESERVATION) held.add(name);
      else all[name] = checker.check(name).statuses.map(formatStatus).join(' ');
    };
    Array.from(snapshot.table.walk(list));
  }
  return {
    all,
    held: [...held].filter((name) => !Object.hasOwn(all, name)).sort(),
    // Most of these files are too small to have a name. empty-zone.test.ts has that warning.
    warnings: warnings.filter((warning) => !warning.startsWith('no file has a name')),
    zones: loader.manager.served,
    skipped: loader.feeds.files.doubts.skipped,
    check: (name) => checker.check(name).availability,
  };
}

/** The same for files with these contents. */
export function load(contents, { reserved = [], ...options } = {}) {
  const write = (list, name) => [list].flat().map((content) => file(name, content));
  return loadPaths({ files: write(contents, 'data'), reserved: write(reserved, 'reserved'), ...options });
}
