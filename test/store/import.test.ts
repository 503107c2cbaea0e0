// Imports that do no harm, on both databases.

import { execFileSync } from 'node:child_process';
import { createWriteStream, existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { importFiles } from '../../src/store/import/import.js';
import { Store } from '../../src/store/store.js';
import { domainXml, file, numbered, rewrite, serialization } from '../support/files.js';
import { quiet } from '../support/handler.js';
import { sharedPostgres } from '../support/postgres.js';
import { run, serve, spawnServer } from '../support/server.js';
import { databases, dated, dump, importPaths, load, open, SOA } from '../support/store.js';

const postgres = await sharedPostgres();
const NAMES = numbered(40);
const list = (...names) => `${names.flat().join('\n')}\n`;
const zone = (names, head = SOA) => head + list(names.map((name) => `${name}. NS ns.example.`));
const DAY = 86_400_000;

describe.each(databases(postgres))('on %s', (_, fresh) => {
  async function filled(contents = list(NAMES), options?) {
    const db = await fresh();
    await load(db, contents, options);
    return db;
  }
  const check = async (db, ...names) => (await serve({ db })).check(...names);
  /** As of now, and so newer than every live change before it. */
  const replace = (db, contents, options?) =>
    load(db, contents, { replace: true, asOf: Date.now() + 1, ...options });

  test('older files undo no live change, even by force, and newer ones do', async () => {
    const table = `name,status\n${list(NAMES.map((name) => `${name},ok`))}`;
    const db = await filled(table);
    const store = await open(db);
    await store.set('sold.test', 'active');
    await run(['set', 'name1.test', '--status', 'serverHold', '--db', db]);
    await store.set('kept.test', 'reserved');
    await store.remove('name2.test');
    expect(await load(db, table, { replace: true, maxLoss: undefined })).toMatchObject({
      changed: 0,
      newer: 4,
    });
    const server = await serve({ db });
    const names = ['sold.test', 'kept.test', 'name2.test'];
    expect(await server.check(...names)).toEqual(['registered', 'reserved', 'available']);
    expect(await server.statuses('name1.test')).toEqual(['inactive']);

    await replace(db, table);
    await expect.poll(() => server.check(...names)).toEqual(['available', 'reserved', 'registered']);
    expect(await server.statuses('name1.test')).toEqual(['active']);
  });

  test('a sale that is repeated after the export is newer than it too', async () => {
    const db = await filled();
    const store = await open(db);
    await store.set('name0.test', 'active');
    const asOf = Date.now() + 1;
    await expect.poll(() => Date.now()).toBeGreaterThan(asOf);
    await store.set('name0.test', 'active');
    expect(await replace(db, list(NAMES.slice(1)), { asOf })).toMatchObject({ removed: 0, newer: 1 });
  });

  test('the oldest file gives the time, unless --as-of does', async () => {
    const db = await fresh();
    await importPaths(db, { files: [dated(file('old', list(NAMES)), Date.now() - 2 * DAY)] });
    await (await open(db)).set('sold.test', 'active');
    const late = dated(file('late', list(NAMES)), Date.now() + 5);
    const early = dated(file('early', list(NAMES)), Date.now() - DAY);
    const removed = async (...args) =>
      (await run(['import', ...args, '--replace', '--db', db])).stdout.match(/removed: (\d+)/)[1];
    expect(await removed(late, early)).toBe('0');
    expect(await removed(late, '--as-of', new Date(Date.now() - DAY / 2).toISOString())).toBe('0');
    expect(await removed(late, '--as-of', new Date().toISOString())).toBe('1');
  });

  test('a name that was sold during an export stays, until files have had it', async () => {
    const db = await filled();
    const store = await open(db);
    const exported = (...names) =>
      importPaths(db, { files: [dated(file('export', list(NAMES, names)), Date.now() + 5)], replace: true });
    await store.set('sold.test', 'active');
    expect(await exported()).toMatchObject({ removed: 0, newer: 1 });
    await exported('sold.test');
    await store.set('sold.test', 'active');
    expect(await exported()).toMatchObject({ removed: 0, newer: 1 });
    await exported('sold.test');
    expect(await exported()).toMatchObject({ removed: 1, newer: 0 });
  });

  test('a removed name is taken again by a later file, however old the other files are', async () => {
    const db = await filled();
    const store = await open(db);
    for (const name of ['name0.test', 'name1.test']) await store.remove(name);
    const early = dated(file('early', 'name0.test\n'), Date.now() - DAY);
    await importPaths(db, { files: [early, dated(file('late', 'name1.test\n'), Date.now() + 5)] });
    expect(await check(db, 'name0.test', 'name1.test')).toEqual(['available', 'registered']);
  });

  test('a whole export does not release the names of a later delta', async () => {
    const db = await filled();
    const asOf = Date.now() - 1000;
    await load(db, 'delta.test', { asOf: asOf + 500 });
    expect(await replace(db, list(NAMES), { asOf })).toMatchObject({ removed: 0, newer: 1, objections: [] });
    expect(await replace(db, list(NAMES))).toMatchObject({ removed: 1 });
  });

  test('a reload does not bring back a removed name', async () => {
    const server = await serve({
      db: await fresh(),
      files: [file('names', list(NAMES))],
      reserved: [file('held', 'held.test\n')],
    });
    const store = await open(server.server.config.db);
    await store.remove('name0.test');
    await store.remove('held.test');
    await server.reload();
    expect(await server.check('name0.test', 'held.test')).toEqual(['available', 'available']);
  });

  test('--replace with a bare list changes nothing of the domains that stay', async () => {
    const contents = [
      `${zone(NAMES)}ns.name0 A 192.0.2.1\nname0 NS ns.name0\n`,
      'name,status,expires\nname1.test,serverHold,2031-01-02\n',
      serialization(domainXml('name2.test', '<domainHandle>D1</domainHandle>')),
    ];
    const db = await filled(contents);
    const before = await dump(db);
    expect(await replace(db, list(NAMES))).toMatchObject({ changed: 0, objections: [] });
    expect(await dump(db)).toBe(before);
  });

  test('--replace clears what its files do speak of', async () => {
    const table = (status) =>
      `name,status\n${list(NAMES.map((name) => `${name},${name === 'name1.test' ? status : ''}`))}`;
    const db = await filled([zone(NAMES), table('clientUpdateProhibited')]);
    await replace(db, [zone(NAMES.slice(1)), table('')]);
    const server = await serve({ db });
    expect([await server.statuses('name0.test'), await server.statuses('name1.test')]).toEqual([
      ['inactive'],
      ['active'],
    ]);
    expect((await server.client.lookup('domain-name', 'name0.test')).results[0].nameServer).toBeUndefined();
  });

  test('a zone file alone releases no name that is on hold or reserved', async () => {
    const db = await filled([zone(NAMES), 'name,status\nname0.test,serverHold\nkept.test,reserved\n']);
    await replace(db, zone(NAMES.slice(2)));
    expect(await check(db, 'name0.test', 'kept.test', 'name1.test')).toEqual([
      'registered',
      'reserved',
      'available',
    ]);
  });

  test.each([
    ['a lower serial', /serial of test, 0, is lower/, zone(NAMES.slice(1), SOA.replace(' 1 ', ' 0 ')), {}],
    ['older files', /older than the file that it replaces/, zone(NAMES.slice(1)), { asOf: Date.now() - DAY }],
    [
      'a cut-off list beside a whole zone file',
      /drop 32 of the 41 names in the lists of test/,
      [zone(NAMES), list(NAMES.slice(0, 9))],
      {},
    ],
  ])('%s releases nothing without --force', async (_, message, contents, options) => {
    const db = await filled([zone(NAMES), list(NAMES, 'parked.test')]);
    const { objections } = await replace(db, contents, options);
    expect(objections).toEqual([expect.stringMatching(message)]);
    expect(await check(db, 'name0.test', 'parked.test')).toEqual(['registered', 'registered']);
    await replace(db, contents, { ...options, maxLoss: undefined });
    expect(await check(db, 'parked.test')).toEqual(['available']);
  });

  test('with replace, a server follows deletions in its files and its lists, under the guards', async () => {
    const labels = numbered(20, 'test', 'held');
    const [names, reserved] = [file('names', list(NAMES)), file('reserved', list(labels, 'both.test'))];
    const db = await filled(list(NAMES), { reserved: [file('other', 'both.test\nother.test\n')] });
    rewrite(names, list(NAMES));
    const server = await serve({ db, files: [names], reserved: [reserved], replace: true });
    rewrite(names, list(NAMES.slice(1)));
    rewrite(reserved, list(labels.slice(1)));
    await server.reload();
    expect(await server.check('name0.test', 'held0.test', 'both.test', 'other.test')).toEqual([
      'available',
      'available',
      'reserved',
      'reserved',
    ]);

    rewrite(names, list(NAMES.slice(20), 'new.test'));
    rewrite(reserved, list(labels.slice(10)));
    await expect(server.reload()).rejects.toThrow(/19 of the 39 names of test.*9 of the 19 reserved names/);
    expect(await server.check('name1.test', 'held1.test', 'new.test')).toEqual([
      'registered',
      'reserved',
      'registered',
    ]);
    expect(await server.metric('held_names')).toBe(28);

    rewrite(names, list(NAMES.slice(2), 'not a name', 'newer.test'));
    await expect(server.reload()).rejects.toThrow(/:39: /);
    expect(await server.check('name1.test', 'newer.test')).toEqual(['registered', 'registered']);
  });

  test('a list that takes over the reserved names of an export holds nothing back', async () => {
    const reserved = [file('held', 'held.test\n')];
    const db = await filled(await dump(await filled(list(NAMES), { reserved })));
    expect(await replace(db, list(NAMES), { reserved })).toMatchObject({
      changed: 1,
      heldNames: 0,
      objections: [],
    });
  });

  test('--dry-run lists what would happen, and writes nothing', async () => {
    const db = await filled();
    const before = await dump(db);
    const next = file(
      'next.csv',
      `name,status\nname1.test,clientHold\n${list([...NAMES.slice(2), 'new.test'].map((name) => `${name},`))}`,
    );
    const { code, stdout } = await run(['import', next, '--db', db, '--replace', '--dry-run']);
    expect([code, ...stdout.split('\n').slice(0, 4)]).toEqual([
      0,
      'change name1.test',
      'add new.test',
      'release name0.test',
      'domains read: 40; records changed: 3; domains added: 1; domains removed: 1; zones: test',
    ]);
    expect(await dump(db)).toBe(before);

    const none = await fresh();
    expect((await run(['import', next, '--db', none, '--dry-run'])).stdout).toContain('add zone test\n');
    expect(existsSync(none)).toBe(false);
    await expect(dump(none)).rejects.toThrow(/no such database|holds no registry/);
  });

  test('a short list opens no zone unasked, and a long one says that it does', async () => {
    const db = await filled();
    const refused = await run([
      'import',
      file('delta', 'stray.com\n'),
      file('delta', 'new.test\n'),
      '--db',
      db,
    ]);
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('give --zone com') });
    expect(await check(db, 'free.com', 'new.test')).toEqual(['unknown', 'registered']);
    expect(await dump(db)).not.toContain('stray');
    const opened = await run(['import', file('org', list(numbered(100, 'org'))), '--db', db]);
    expect(opened).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('org, which becomes a new zone'),
    });
    expect(await check(db, 'free.org')).toEqual(['available']);
  });

  test('a zone with no names gets a warning at every start', async () => {
    const db = await filled();
    await importPaths(db, { zones: ['example'] });
    const { log } = await spawnServer(['--db', db]);
    expect(log.filter(({ level }) => level === 'warn' || level === 40).map(({ msg }) => msg)).toContainEqual(
      expect.stringContaining('no name under example'),
    );
    expect(JSON.stringify(log)).not.toContain('no name under test');
  });

  test('a sale goes through while an import reads its files, and survives it', async () => {
    const db = await filled();
    const pipe = file('pipe');
    execFileSync('mkfifo', [pipe]);
    const importing = importPaths(db, { files: [pipe], replace: true });
    const feed = createWriteStream(pipe);
    await new Promise((resolve) => feed.write(list(NAMES, numbered(20_000, 'test', 'more')), resolve));
    expect((await run(['set', 'sold.test', '--db', db])).code).toBe(0);
    feed.end();
    expect(await importing).toMatchObject({ added: 20_000, removed: 0 });
  });

  test('an import that is writing lets a waiting sale in, and then does not release the name', async () => {
    const db = await filled();
    const store = await open(db);
    const files = [file('next', list(NAMES.slice(1), numbered(3000, 'test', 'more')))];
    let sale;
    const summary = await Store.use(db, 'write', ({ database }) => {
      const slowed = Object.create(database);
      slowed.session = (work) =>
        database.session((session) => {
          const insert = session.insert.bind(session);
          session.insert = async (table, rows) => {
            if (table === 'entities' && !sale) {
              sale = store.set('name0.test', 'active');
              await expect.poll(() => session.isAwaited()).toBe(true);
              await new Promise((resolve) => setTimeout(resolve, 100));
            }
            return insert(table, rows);
          };
          return work(session);
        });
      return importFiles(slowed, { files, reserved: [], zones: [], replace: true }, quiet);
    });
    await sale;
    expect(summary).toMatchObject({ added: 3000, removed: 0 });
    expect(await check(db, 'name0.test', 'more999.test')).toEqual(['registered', 'registered']);
  });

  test('a zone is as old as its last write, and off sale past max-write-age', async () => {
    const db = await fresh();
    const old = dated(file('old', list(NAMES)), Date.now() - 30 * DAY);
    const server = await serve({
      db,
      files: [old, file('new', 'a.example')],
      maxWriteAge: '1h',
      maxStaleness: 'off',
    });
    await server.reload();
    expect((await server.metric('zone_write_age_seconds{zone="test"}')) / 86_400).toBeCloseTo(30, 1);
    expect(await server.check('free.test', 'name0.test', 'free.example')).toEqual([
      'unknown',
      'registered',
      'available',
    ]);
    expect((await server.get('/readyz')).status).toBe(503);
    await (await open(db)).set('sold.test', 'active');
    await expect.poll(() => server.check('free.test')).toEqual(['available']);
  });

  test('a control character in a name server is a bad line', async () => {
    const db = await fresh();
    // Far enough down that the file is taken for text.
    const text = `${zone(numbered(5000))}b NS n\0s.example.\n`;
    await expect(load(db, text)).rejects.toThrow(/:5003: the name server .* has a control character/);
    await load(db, text, { skipInvalid: true });
    expect(await check(db, 'b.test')).toEqual(['registered']);
  });
});

test.each(['yesterday', '2030-02-30', '2020-01-02T03:00', '2999-01-01T00:00Z'])(
  '--as-of %s is refused',
  async (time) => {
    const { code, stderr } = await run([
      'import',
      file('names', 'a.test'),
      '--db',
      file('a.db'),
      '--as-of',
      time,
    ]);
    expect([code > 0, stderr]).toEqual([true, expect.stringContaining('--as-of')]);
  },
);
