// What every kind of source has to do. A kind's own tests have only what is peculiar to it.

import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { file, numbered, rewrite } from '../support/files.js';
import { zoneFile } from '../support/load.js';
import { sharedMariadb } from '../support/mariadb.js';
import { sharedPostgres } from '../support/postgres.js';
import { KEY, knotPrimary, ns, scriptedPrimary, soa } from '../support/primary.js';
import { createRegistry, insert } from '../support/registry-table.js';
import { run, serveBriefly } from '../support/server.js';
import { findTool } from '../support/tools.js';

const TOKEN = 'a-token-for-the-tests-alone-0123456789';
const NAMES = numbered(1000);
/** 105 of 1,000 are too many. Of 1,060 they would not be. */
const CUT = [...NAMES.slice(105), ...numbered(60, 'test', 'sold')];

const lines = (names) => `${names.join('\n')}\n`;
const zoneOf = (names) => zoneFile('test', names);
const listed =
  (key, write = lines, rest = () => ({})) =>
  async () => {
    let path = file('source');
    const others = rest();
    return {
      write: (names) => rewrite(path, write(names)),
      rename: () => renameSync(path, (path = file('renamed'))),
      options: () => ({ ...others, [key]: [path] }),
    };
  };
const followed = (open) => async () => {
  const { write, feed } = await open();
  let name = 'first';
  return { write, rename: () => (name = 'second'), options: () => ({ feeds: [{ ...feed, name }] }) };
};
const sqlFeed = (system) =>
  followed(async () => {
    const { sql, config } = await createRegistry(system, 0);
    return {
      // No poll finds these, so each state is first seen by a full sync.
      write: (names) =>
        sql(`DELETE FROM domain; ${insert(...names)}; UPDATE domain SET updated_at = '2020-01-01'`),
      feed: { ...config().feeds[0], zones: ['test'], poll: '1h' },
    };
  });

const [postgres, mariadb] = await Promise.all([sharedPostgres(), sharedMariadb()]);
const KINDS = {
  'a list': listed('files'),
  'a zone file': listed('files', zoneOf),
  'a reserved list': listed('reserved'),
  'a price list': listed('premium', (names) => lines(names.map((name) => `${name},USD 5`))),
  'an import': listed('files', lines, () => ({ db: file('registry.db'), replace: true })),
  async 'a file in a folder'() {
    const folder = file('zones');
    let path = join(folder, 'test.zone');
    mkdirSync(folder);
    return {
      write: (names) => rewrite(path, zoneOf(names)),
      rename: () => renameSync(path, (path = join(folder, 'test.txt'))),
      options: () => ({ files: [folder] }),
    };
  },
  'a transfer': followed(async () => {
    const script = { serial: 1 };
    const { address } = await scriptedPrimary(script);
    // The serial stays, as it does when a primary is restored from a backup.
    const write = (names) => (script.AXFR = [[soa(1)], names.map((name) => ns(name)), [soa(1)]]);
    return { write, feed: { transfer: address, zone: 'test', poll: '1h' } };
  }),
  ...(findTool('knotd') && {
    'a transfer from Knot DNS': followed(async () => {
      const { address, publish } = await knotPrimary([]);
      const write = (names) => publish(names.map((name) => `${name}. NS ns.example.`));
      return { write, feed: { transfer: address, zone: 'test', tsig: KEY, poll: '1h' } };
    }),
  }),
  ...(postgres && { 'a PostgreSQL feed': sqlFeed(postgres) }),
  ...(mariadb && { 'a MariaDB feed': sqlFeed(mariadb) }),
};

describe.each(Object.entries(KINDS))('%s', (kind, open) => {
  const isImport = kind === 'an import';

  /** The source, beside a file of its own zone and one of another. */
  async function setUp() {
    const source = await open();
    const [steady, other, state] = [
      file('steady', 'steady.test\n'),
      file('other', lines(numbered(20, 'example'))),
      file('state'),
    ];
    const config = ({ files = [], ...rest } = source.options()) => ({
      files: [...files, steady, other],
      state,
      writeToken: TOKEN,
      ...rest,
    });
    await source.write(NAMES);
    let server = await serveBriefly(config());
    const holds = ({ availability, premium }) =>
      availability === 'unknown' ? availability : availability !== 'available' || !!premium;
    return {
      source,
      other,
      reload: (more?) => server.reload({ ...config(), ...more }),
      remove: () => server.reload({ reserved: [], premium: [], feeds: [], ...config({}) }),
      async restart() {
        await server.server.close();
        server = await serveBriefly(config());
      },
      /** Whether each name is taken or premium. */
      holds: async (...names) => (await server.client.check(names)).map(holds),
      results: (...names) => server.client.check(names),
      metric: (name) => server.metric(name),
      accept: (zone) =>
        run(['accept', zone, '--admin', server.admin], { env: { ...process.env, DCHKD_WRITE_TOKEN: TOKEN } }),
    };
  }

  test('takes new names and releases a few, but refuses a large loss however often, until it is accepted', async () => {
    const { source, other, reload, holds, metric, accept } = await setUp();
    await source.write([...NAMES.slice(0, -1), 'new.test']);
    await reload();
    expect(await holds('name999.test', 'new.test', 'name0.test', 'free.test')).toEqual([
      false,
      true,
      true,
      false,
    ]);

    await source.write([...CUT.filter((name) => name !== 'name999.test'), 'new.test']);
    rewrite(other, lines([...numbered(19, 'example'), 'new.example']));
    for (let again = 0; again < 2; again++) {
      await expect(reload()).rejects.toThrow(
        /drop 105 of the 1,00\d .*105 that are missing stay so .*dchkd accept test --admin 127/,
      );
      expect(await holds('name0.test', 'sold59.test', 'free.test')).toEqual([true, true, false]);
      expect(await holds('name19.example', 'new.example')).toEqual([false, true]);
    }
    expect(await metric('held_names')).toBe(105);

    expect((await accept('example')).stdout).toBe('nothing of example is refused\n');
    const { code, stdout } = await accept('test');
    expect([code, stdout.split('\n').slice(1, -1).sort()]).toEqual([0, NAMES.slice(0, 105).sort()]);
    expect([await holds('name0.test', 'name105.test', 'sold0.test'), await metric('held_names')]).toEqual([
      [false, true, true],
      0,
    ]);
    await reload();

    await source.write(CUT.slice(500));
    await expect(reload()).rejects.toThrow('would drop');
    expect(await holds('name105.test')).toEqual([true]);
    await reload({ force: true });
    expect(await holds('name105.test')).toEqual([false]);
  });

  test('a refusal outlasts a restart and a later one, and ends when the names are back', async () => {
    const { source, reload, restart, holds, metric } = await setUp();
    await source.write([...CUT, ...numbered(500, 'test', 'stray')]);
    await restart();
    await expect.poll(() => metric('held_names')).toBe(105);
    await source.write(NAMES.slice(200));
    await restart();
    await expect.poll(() => metric('held_names')).toBe(200);
    // A premium name is on sale, so it is unknown while its zone is not.
    const held = kind === 'a price list' ? 'unknown' : true;
    expect(await holds('name0.test', 'sold0.test', 'free.example')).toEqual([held, held, false]);
    await source.write(NAMES);
    await reload();
    expect([await holds('name0.test', 'sold0.test'), await metric('held_names')]).toEqual([[true, false], 0]);
  });

  test('a zone that is not open yet sells nothing, whatever the source lacks', async () => {
    const { reload, results } = await setUp();
    await reload({ policies: { test: { opens: '2999-01-01T00:00:00+02:00' } } });
    expect(await results('free.test', 'steady.test', 'free.example')).toMatchObject([
      { availability: 'reserved', code: 'zone-closed' },
      { availability: 'registered' },
      { availability: 'available' },
    ]);
  });

  // A DNS name has no encoding.
  test.skipIf(kind.includes('transfer'))(
    'a name in a wrong encoding takes the one that was meant',
    async () => {
      const { source, reload, holds } = await setUp();
      await source.write([...NAMES, 'bÃ¼cher.test']);
      await reload({ skipInvalid: true });
      expect(await holds('bücher.test', 'bucher.test')).toEqual([true, false]);
    },
  );

  // What an import has written is the database's, whichever file it came from.
  test.skipIf(isImport)('under another name it is reviewed all the same, and so is its leaving', async () => {
    const { source, reload, remove, holds, accept } = await setUp();
    source.rename();
    await source.write(CUT);
    await expect(reload()).rejects.toThrow(/is no longer a source: this would drop 105 of the 1,000/);
    expect(await holds('name0.test', 'sold0.test', 'free.test')).toEqual([true, true, false]);
    await source.write([...NAMES.slice(1), ...CUT.slice(-60)]);
    await reload();
    expect(await holds('name0.test', 'name1.test')).toEqual([false, true]);

    await expect(remove()).rejects.toThrow('drop 1,059 of the 1,059');
    expect(await holds('name1.test', 'free.test')).toEqual([true, false]);
    expect((await accept('test')).stdout).toContain('released 1,059 names');
    expect(await holds('name1.test', 'steady.test')).toEqual([false, true]);
  });
});
