// One suite, for both databases.

import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { StoreError } from '../../src/core/errors.js';
import { openDatabase } from '../../src/db/drivers.js';
import { Follower } from '../../src/sources/store/follower.js';
import { MIGRATIONS, prepareSchema } from '../../src/store/schema.js';
import { StoreWriter } from '../../src/store/writer.js';
import { parseXml } from '../../src/protocol/xml/parse.js';
import { UNBUNDLED_CLI } from '../support/commands.js';
import { EVERYTHING } from '../support/everything.js';
import { domainXml, file, numbered, SAMPLE, serialization } from '../support/files.js';
import { sharedPostgres } from '../support/postgres.js';
import { keepChecking, later, run, serve, start } from '../support/server.js';
import { databases, dump, importPaths, load, open, SOA } from '../support/store.js';
import { findValidator } from '../support/tools.js';

const postgres = await sharedPostgres();
const validate = findValidator();
const kinds = databases(postgres);

/** Every attribute and text in a document, with the path to it. */
function facts(element, path = '') {
  const here = `${path}/${element.name}`;
  const values = [...element.attributes].map(
    ([name, value]) => `${here}@${name}=${name.endsWith('referentType') ? value.split(':').at(-1) : value}`,
  );
  return [
    element.children.length > 0 ? here : `${here}=${element.text}`,
    ...values,
    ...element.children.flatMap((child) => facts(child, here)),
  ];
}

describe.each(kinds)('on %s', (_, fresh) => {
  async function filled(contents, options?) {
    const db = await fresh();
    await load(db, contents, options);
    return db;
  }

  test('export, import and export again gives the same bytes, and no field is lost', async () => {
    const db = await fresh();
    await importPaths(db, { ...SAMPLE, files: [...SAMPLE.files, file('all.xml', EVERYTHING)] });
    const first = await dump(db);
    for (const [, other] of kinds) {
      const copy = await other();
      await load(copy, first);
      expect(await dump(copy)).toBe(first);
    }
    const exported = facts(parseXml(first));
    expect(facts(parseXml(EVERYTHING)).filter((fact) => !exported.includes(fact))).toEqual([]);
    validate(EVERYTHING, first);
  });

  test('a moved registry answers as it did', async () => {
    const db = await fresh();
    await importPaths(db, SAMPLE);
    const names = [
      'tea.test',
      'unpaid.test',
      'lapsed.test',
      'shop.example',
      'www.test',
      'premium.example',
      'free.test',
      'a.org',
    ];
    const [before, after] = [await serve({ db }), await serve({ db: await filled(await dump(db)) })];
    expect(await after.client.check(names)).toEqual(await before.client.check(names));
    expect(await after.statuses('tea.test')).toEqual(['addPeriod', 'clientTransferProhibited', 'active']);
  });

  test('a local reference is exported with no authority, and served with ours', async () => {
    const to = (authority) =>
      `<nameServer i:referentType="host" authority="${authority}" registryType="dreg1" entityClass="host-name" entityName="ns.test"/>`;
    const db = await filled(serialization(domainXml('a.test', to('') + to('test') + to('far.example'))));
    expect(
      [...(await dump(db)).matchAll(/<nameServer authority="(.*?)"/g)].map(([, authority]) => authority),
    ).toEqual(['', '', 'far.example']);
    const { results } = await (await serve({ db })).client.lookup('domain-name', 'a.test');
    expect(results[0].nameServer.map(({ authority }) => authority)).toEqual(['test', 'test', 'far.example']);
  });

  test('imports merge: each source changes only what it speaks of', async () => {
    const db = await filled(
      serialization(domainXml('a.test', '<domainHandle>D1</domainHandle>'), domainXml('b.test')),
    );
    await load(db, `${SOA}a NS ns.a\nns.a A 192.0.2.1\n`);
    await load(db, 'name,status,expires\na.test,serverUpdateProhibited,2031-01-02\n');
    await load(db, `${SOA}a NS ns2.a\n`);
    const server = await serve({ db });
    expect((await server.client.lookup('domain-handle', 'd1')).results).toMatchObject([
      {
        nameServer: [{ entityName: 'ns2.a.test' }],
        expirationDateTime: { value: '2031-01-02T00:00:00Z' },
        status: { registryLock: {} },
      },
    ]);
    expect(await server.statuses('b.test')).toEqual(['inactive']);
    const hosted = async (exactMatch) =>
      (await server.client.search({ kind: 'findDomainsByHost', hostName: { exactMatch } })).results.length;
    expect([await hosted('ns.a.test'), await hosted('ns2.a.test')]).toEqual([0, 1]);
  });

  test("a host's new address shows in the domains that it serves", async () => {
    const db = await filled(`${SOA}a NS ns.a\nns.a A 192.0.2.1\n`);
    const server = await serve({ db });
    const address = async () =>
      (await server.client.lookup('domain-name', 'a.test')).additional[0].ipV4Address;
    expect([await address(), await address()]).toEqual([['192.0.2.1'], ['192.0.2.1']]);
    await load(db, `${SOA}a NS ns.a\nns.a A 192.0.2.2\n`);
    await expect.poll(address).toEqual(['192.0.2.2']);
  });

  test('an ambiguous date is left out, unless the file or the operator gives the order', async () => {
    const csv = 'name,expires\na.test,01/02/2030\n';
    const db = await fresh();
    expect((await run(['import', file('dates.csv', csv), '--db', db])).stderr).toMatch(
      /:2: .*ambiguous without --date-order/,
    );
    expect(await dump(db)).toSatisfy((xml) => xml.includes('>a.test<') && !xml.includes('2030'));
    expect(await dump(await filled(csv, { dateOrder: 'mdy' }))).toContain('2030-01-02T');
    expect(await dump(await filled(`${csv}b.test,13/02/2030\n`))).toContain('2030-02-01T');
  });

  test('--replace swaps one zone, and past a loss of a tenth only adds', async () => {
    const names = numbered(20);
    const db = await filled([names.join('\n'), 'other.example']);
    const added = numbered(9, 'test', 'new');
    const cut = [...names.slice(3), ...added].join('\n');
    expect((await load(db, cut, { replace: true })).objections).toEqual([
      expect.stringContaining('3 of the 20 names of test'),
    ]);
    expect(await dump(db)).toBe(await dump(await filled([[...names, ...added].join('\n'), 'other.example'])));
    expect(await load(db, [...names.slice(2), ...added].join('\n'), { replace: true })).toMatchObject({
      removed: 2,
    });
    await load(db, 'only.test', { replace: true, maxLoss: undefined });
    expect(await (await serve({ db })).check('only.test', 'name5.test', 'other.example')).toEqual([
      'registered',
      'available',
      'registered',
    ]);
  });

  test('a name that is only in use is reserved for as long as its zone file says so, also after a move', async () => {
    const delegations = numbered(20)
      .map((name) => `${name}. NS ns.example.\n`)
      .join('');
    const zone = `${SOA}${delegations}direct A 192.0.2.1\nlisted MX 1 mail\nname0 DS 1 8 2 AB\n`;
    const db = await filled(await dump(await filled(zone, { reserved: [file('reserved', 'listed.test')] })));
    const server = await serve({ db });
    const names = ['direct.test', 'listed.test', 'name0.test'];
    expect(await server.check(...names)).toEqual(['reserved', 'reserved', 'registered']);
    await load(db, numbered(20).slice(1).join('\n'), { replace: true });
    await expect.poll(() => server.check(...names)).toEqual(['reserved', 'reserved', 'available']);
    await load(db, SOA + delegations, { replace: true });
    await expect.poll(() => server.check(...names)).toEqual(['available', 'reserved', 'registered']);
  });

  test('a malformed file, or a kill in the middle, leaves the earlier data whole', async () => {
    const db = await filled('early.test');
    const before = await dump(db);
    await expect(
      load(db, ['new.test', serialization(...numbered(3000).map((name) => domainXml(name))).slice(0, -30)]),
    ).rejects.toThrow('malformed');
    expect(await dump(db)).toBe(before);

    // A pipe that is never closed holds the import in the middle of its transaction.
    const pipe = file('pipe');
    execFileSync('mkfifo', [pipe]);
    const child = start(['import', pipe, '--db', db, '--replace', '--force']);
    const feed = createWriteStream(pipe).on('error', () => undefined);
    await new Promise((resolve) => feed.write(numbered(100_000).join('\n'), resolve));
    child.kill('SIGKILL');
    await once(child, 'exit');
    feed.destroy();
    expect(await dump(db)).toBe(before);
    expect((await run(['set', 'later.test', '--db', db])).code).toBe(0);
  });

  test('a kill after the tables have been written leaves the earlier data whole', async () => {
    const db = await filled(numbered(50).join('\n'));
    const before = await dump(db);
    const hook = `import { StoreWriter } from '${new URL('../../build/store/writer.js', import.meta.url)}';
      StoreWriter.prototype.finish = () => process.kill(process.pid, 'SIGKILL');`;
    const env = { ...process.env, NODE_OPTIONS: `--import ${file('kill.mjs', hook)}` };
    const child = start(
      [
        'import',
        file('new.txt', numbered(60_000, 'test', 'new').join('\n')),
        '--db',
        db,
        '--replace',
        '--force',
      ],
      { env, cli: UNBUNDLED_CLI },
    );
    expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
    expect(await dump(db)).toBe(before);
  });

  test('set and remove reach a running server and its LRU, with no rebuild and no gap', async () => {
    const db = await filled('steady.test\nmoving.test', { reserved: [file('reserved', 'held')] });
    // Only the store has a time to the millisecond, so the answer goes through the LRU.
    const expires = '<expirationDateTime>2031-01-01T00:00:00.5Z</expirationDateTime>';
    await load(db, serialization(domainXml('moving.test', expires)));
    const server = await serve({ db, details: true });
    const { version } = server.server.dataset;
    const stop = keepChecking(server, ['steady.test', 'free.test', 'moving.test']);
    await expect.poll(() => server.metric('lru_lookups_total{result="hit"}')).toBeGreaterThan(5);

    const change = async (...args) => expect(await run([...args, '--db', db])).toMatchObject({ code: 0 });
    await change('set', 'MOVING.test', '--status', 'client hold', '--status', 'pendingTransfer');
    await expect.poll(() => server.statuses('moving.test')).toEqual(['pendingTransfer', 'inactive']);
    await change('remove', 'moving.test');
    await change('set', 'held.test');
    await expect.poll(() => server.check('moving.test', 'held.test')).toEqual(['available', 'registered']);
    await change('remove', 'held.test');
    await expect.poll(() => server.check('held.test')).toEqual(['reserved']);
    expect(await stop()).toEqual([['registered'], ['available'], ['available', 'registered']]);
    expect(server.server.dataset.version).toBe(version);
  });

  test('a server follows an import that outgrows its shards, and one that adds a zone', async () => {
    const db = await filled('a.test');
    const server = await serve({ db });
    const added = numbered(6000);
    await load(db, `name,status\n${added.map((name) => `${name},dispute`).join('\n')}`);
    await expect.poll(async () => new Set(await server.check(...added))).toEqual(new Set(['registered']));
    await load(db, 'a.example', { zones: ['example'] });
    await expect.poll(() => server.check('a.example', 'b.example')).toEqual(['registered', 'available']);
  });

  test('set makes no zone, and remove wants a name that is there', async () => {
    const store = await open(await filled('a.test'));
    await expect(store.set('a.com', 'active')).rejects.toThrow('not directly under a served zone');
    await expect(store.set('www.a.test', 'active')).rejects.toThrow('not directly under a served zone');
    await expect(store.remove('b.test')).rejects.toThrow('not in the database');
  });

  test('a change during the first load is not missed', async () => {
    const store = await open(await filled('a.test'));
    const loading = Object.create(store);
    loading.indexRows = async function* (prefix) {
      yield* store.indexRows(prefix);
      if (prefix === 'd:') await store.set('late.test', 'active');
    };
    const { follower, snapshots } = await Follower.load(loading);
    expect(snapshots.names.of('test').size).toBe(1);
    expect(
      await follower.catchUp(store, (changes) => changes.forEach((change) => snapshots.names.apply(change))),
    ).toBe(true);
    expect(snapshots.names.of('test').size).toBe(2);
  });

  test('the log is pruned, and a node that it has left behind knows', async () => {
    const store = await open(await filled('a.test'));
    const { follower } = await Follower.load(store);
    for (const label of ['x', 'y', 'z']) {
      await store.database.transaction('write', async (sql) => {
        const writer = new StoreWriter(sql);
        await writer.apply(
          numbered(34_000, 'test', label).map((name) => ({ id: `x:${name}`, before: undefined, after: {} })),
        );
        await writer.finish();
      });
    }
    expect(await store.database.all('SELECT count(*) FROM changes')).toEqual([[100_000]]);
    expect(await follower.catchUp(store, () => undefined)).toBe(false);
  });

  test('the log skips no number, and a node that meets a gap loads again', async () => {
    const db = await filled('a.test');
    await load(db, 'a.example', { zones: ['example'] });
    const store = await open(db);
    const { version } = await store.state();
    expect(await store.database.all('SELECT count(*) FROM changes')).toEqual([[version]]);

    const { follower } = await Follower.load(store);
    const server = await serve({ db });
    // Earlier releases skip a number before the entry of a whole zone, and list none of its names.
    await store.database.transaction('write', async (sql) => {
      await sql.insert('entities', [['d:unlisted.test', '', 0, '{}']]);
      await sql.insert('changes', [[version + 2, 'a:test', 'earlier']]);
      await sql.run('UPDATE registry SET version = version + 2');
    });
    expect(await follower.catchUp(store, () => undefined)).toBe(false);
    await store.set('later.test', 'active');
    for (const node of [server, await serve({ db })])
      await expect
        .poll(() => node.check('unlisted.test', 'later.test', 'free.test'))
        .toEqual(['registered', 'registered', 'available']);
  });

  test('an older format is migrated whole, and a newer one is refused', async () => {
    const db = await filled('a.test');
    const database = await openDatabase(db, 'write');
    later(() => database.close());
    const next = [...MIGRATIONS, (sql) => sql.run('ALTER TABLE entities ADD COLUMN extra TEXT')];
    await expect(prepareSchema(database, 'write', [...next, (sql) => sql.run('NONSENSE')])).rejects.toThrow(
      StoreError,
    );
    expect(await dump(db)).toContain('a.test');
    await prepareSchema(database, 'write', next);
    expect(await database.all("SELECT id, extra FROM entities WHERE id LIKE 'd:%'")).toEqual([
      ['d:a.test', null],
    ]);
    await expect(serve({ db })).rejects.toThrow(/format 3 is newer .* upgrade dchkd/);
  });

  test('lookups and searches read ranges of an index', async () => {
    const db = await fresh();
    await importPaths(db, { ...SAMPLE, files: [...SAMPLE.files, file('bulk', numbered(20_000).join('\n'))] });
    const server = await serve({ db, access: { anonymous: 'all' } });
    const { database } = server.server.loader.feeds.store.store;
    const all = database.all.bind(database);
    const queries = new Map();
    database.all = (sql, parameters) => (
      /FROM entit/.test(sql) && !sql.includes('FROM changes') && queries.set(sql, parameters),
      all(sql, parameters)
    );
    await server.client.lookup('ipv4-address', '192.0.2.53');
    await server.client.search({ kind: 'findDomainsByName', namePart: { beginsWith: 'tea' } });
    await server.client.search({ kind: 'findDomainsByContact', commonName: { endsWith: 'office' } });
    expect(queries.size).toBeGreaterThanOrEqual(3);
    for (const [sql, parameters] of queries) {
      const plan = (await all(`EXPLAIN ${db.includes('://') ? '' : 'QUERY PLAN '}${sql}`, parameters)).join();
      expect(plan).toMatch(/SEARCH|Index/);
      expect(plan).not.toMatch(/SCAN|Seq Scan/);
    }
  });
});
