import { Checker } from '../../src/core/checker.js';
import { createCounters } from '../../src/core/counters.js';
import { formatStatus } from '../../src/core/status/status.js';
import { file } from './files.js';
import { loadDataset } from './handler.js';

export const SOA = 'test. 3600 IN SOA ns.test. admin.test. 1 2 3 4 5\n';

/** Loads these paths. `all` is each registered name with its statuses, and `held` each reserved name or label. */
export async function loadPaths(options) {
  const warnings = [];
  const listener = { onWarning: (message) => warnings.push(message), onProgress() {} };
  const { dataset, loaded } = await loadDataset(options, { listener });
  const checker = new Checker({ dataset }, createCounters());
  const [all, held] = [{}, []];
  const list = (key, code) => {
    if (!dataset.claims.codes.hasRegistration(code)) return held.push(key.toString());
    all[key.toString()] = checker.check(key.toString()).statuses.map(formatStatus).join(' ');
  };
  Array.from(dataset.claims.walk(list));
  return {
    all,
    held: held.sort(),
    warnings,
    zones: dataset.zones.names.sort(),
    skipped: [...loaded.reports.values()].reduce((sum, { skipped }) => sum + skipped, 0),
    check: (name) => checker.check(name).availability,
  };
}

/** The same for files with these contents. */
export function load(contents, { reserved = [], ...options } = {}) {
  const write = (list, name) => [list].flat().map((content) => file(name, content));
  return loadPaths({ files: write(contents, 'data'), reserved: write(reserved, 'reserved'), ...options });
}
