import { importFiles } from '../../src/store/import/import.js';
import { Store } from '../../src/store/store.js';
import { file } from './files.js';
import { sharedPostgres } from './postgres.js';

const ZONE = `$ORIGIN test.
@ 60 SOA ns.registry.example. hostmaster.registry.example. 1 1 1 1 1
taken 60 NS ns.hoster.example.
www 60 A 192.0.2.1
`;

/** For each kind of database, a way to make one with the zones `test` and `example` and two reservations. */
export async function registries(findPostgres = sharedPostgres) {
  const postgres = await findPostgres();
  const filled = (create) => async () => {
    const db = await create();
    const options = {
      files: [file('test.zone', ZONE)],
      reserved: [file('reserved.txt', 'nic\nlisted.test\n')],
      zones: [],
      skipInvalid: false,
      replace: false,
    };
    const listener = { onWarning() {}, onProgress() {} };
    await Store.use(db, 'create', async ({ database }) => {
      await importFiles(database, { ...options, files: [], reserved: [], zones: ['example'] }, listener);
      await importFiles(database, options, listener);
    });
    return db;
  };
  const kinds = {
    SQLite: filled(() => file('registry.db')),
    ...(postgres && { PostgreSQL: filled(() => postgres.createDatabase()) }),
  };
  return { postgres, kinds: Object.entries(kinds) };
}

export const [set, remove, reserve, unreserve] = ['set', 'remove', 'reserve', 'unreserve'].map(
  (op) => (name, rest?) => ({ op, name, ...rest }),
);

export const documentOf = (db, id) => Store.use(db, 'read', async (store) => (await store.get([id])).get(id));

/** Takes the writers' lock, and gives the function that lets it go. */
export function holdLock(db) {
  return new Promise((held, failed) => {
    const done = Store.use(db, 'write', ({ database }) =>
      database.transaction('write', () => new Promise((release) => held(() => (release(), done)))),
    ).catch(failed);
  });
}
