import { utimesSync } from 'node:fs';
import { exportRegistry } from '../../src/store/export.js';
import { importFiles } from '../../src/store/import/import.js';
import { Store } from '../../src/store/store.js';
import { file } from './files.js';
import { quiet } from './handler.js';
import { later } from './server.js';

export const SOA = '$ORIGIN test.\n@ SOA a.example. b.example. 1 2 3 4 5\n';

/** Each kind of database, with a function that gives the location of a new one. */
export const databases = (postgres) => [
  ['SQLite', async () => file('registry.db')],
  ...(postgres ? [['PostgreSQL', postgres.createDatabase]] : []),
];

export const importPaths = (db, options, listener = quiet) =>
  Store.use(db, 'create', ({ database }) =>
    importFiles(database, { files: [], reserved: [], zones: [], maxLoss: 0.1, ...options }, listener),
  );

export const load = (db, contents, options = {}, listener?) =>
  importPaths(db, { files: [contents].flat().map((content) => file('data', content)), ...options }, listener);

export async function dump(db) {
  let text = '';
  await Store.use(db, 'read', ({ database }) =>
    exportRegistry(database, async (chunk) => void (text += chunk)),
  );
  return text;
}

export async function open(db) {
  const store = await Store.open(db, 'write');
  later(() => store.close());
  return store;
}

export function dated(path, time) {
  utimesSync(path, new Date(time), new Date(time));
  return path;
}
