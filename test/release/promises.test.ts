// Each folder beside this file was made by the commit that it is named for. Nothing in it ever changes.
// The stored data of every release must open. Only the last one's surface and config are held.

import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { file, rewrite, ROOT } from '../support/files.js';
import { sharedPostgres } from '../support/postgres.js';
import { freePort, run, spawnServer } from '../support/server.js';
import { observe } from './observe.js';

const IN_EVERY_DATABASE = {
  'tea.test': 'registered',
  'sold.example': 'registered',
  'away.test': 'registered',
  'www.test': 'reserved',
  'premium.example': 'reserved',
  'gone.test': 'available',
};
const LAST_RELEASE = '58cc593';
const CONFIGURED = {
  'taken.test': 'registered',
  'nic.test': 'reserved',
  'free.test': 'available',
  'ab.test': 'invalid',
  '1234.test': 'reserved',
  'täken.test': 'reserved',
  'año.test': 'invalid',
  'a.far': 'unknown',
};
/** `stored` is what its databases answer, beyond the above. */
const RELEASES = [
  { commit: '5826474', format: 1, stored: {}, backups: [] },
  {
    commit: '9d81a91',
    format: 2,
    stored: {
      'süß.test': 'registered',
      'kept.example': 'reserved',
      'vip.test': 'reserved',
      'lifted.test': 'available',
      'whois.test': 'available',
      'lapsed.test': 'available',
    },
    backups: ['sqlite-backup.db.gz', 'postgres-backup.db.gz'],
  },
];

const SECRET = Buffer.from('not a secret').toString('base64');
const { cert, key } = certificate('CN=test');
const BESIDE_CONFIG = {
  'names.txt': 'taken.test\n',
  'reserved.txt': 'nic\n',
  'premium.csv': 'gold,USD 250\n',
  'table.txt': 'U+0061..U+007A\nU+00E4|U+0061\n',
  'secret.txt': SECRET,
  'dns.json': JSON.stringify({ services: [[['six'], ['https://127.0.0.1:1/']]] }),
  'cert.pem': cert,
  'key.pem': key,
};

const [postgres, observed] = await Promise.all([sharedPostgres(), observe()]);
const emptyDatabases = {
  SQLite: async () => file('registry.db'),
  ...(postgres && { PostgreSQL: postgres.createDatabase }),
};

/** The facts that no longer hold, by the words with which CHANGELOG.md names the break. */
const BREAKS = [
  {
    named: 'WHOIS says `Status: PREMIUM`',
    was: 'Status: AVAILABLE\r\nPremium: yes',
    now: 'Status: PREMIUM\r\nPremium: yes',
  },
  { named: 'The `sibling.*` keys', was: 'type ServerOptions.sibling' },
  { named: 'The code `sibling-failed` is gone', was: 'type ReasonCode.sibling-failed' },
  { named: '`dchkd_upstream_queries_total` is gone', was: 'dchkd_upstream_queries_total' },
];

/** What stands in the place of a released fact. That is nothing if it is gone. */
function upgraded(fact) {
  const broken = BREAKS.find(({ was }) => fact.includes(was));
  if (!broken) return [fact];
  return broken.now ? [fact.replace(broken.was, broken.now)] : [];
}

/** The upgrade step for `sibling.*`. The two keys follow the list `upstreams` in the file. */
const withSiblingAsEntry = (config) =>
  config.replace(/^upstream: (.*)\nsibling: \{/m, "  - { name: sibling, iris: '$1', zones: [],");

describe(`the surface of ${LAST_RELEASE}`, () => {
  const read = (name) => readFileSync(join(import.meta.dirname, LAST_RELEASE, name), 'utf8');
  const surface = JSON.parse(read('surface.json'));

  test.each(Object.entries(surface))('the released %s still hold', (kind, facts) => {
    expect(facts.flatMap(upgraded).filter((fact) => !observed[kind].includes(fact))).toEqual([]);
  });

  test.each(BREAKS)('$named is a real break, and is in the changelog', ({ named, was }) => {
    const has = (kinds) =>
      Object.values(kinds)
        .flat()
        .some((fact) => fact.includes(was));
    expect([has(surface), has(observed)]).toEqual([true, false]);
    expect(readFileSync(join(ROOT, 'CHANGELOG.md'), 'utf8')).toContain(named);
  });

  test('a config with every released key still serves, and variables still override it', async () => {
    const folder = file('config');
    const config = withSiblingAsEntry(read('config.yaml')).replaceAll('PORT', await freePort());
    mkdirSync(folder);
    for (const [name, text] of Object.entries({ ...BESIDE_CONFIG, 'dchkd.yaml': config }))
      rewrite(join(folder, name), text);
    const variables = { DCHKD_CONFIG: join(folder, 'dchkd.yaml'), DCHKD_OPERATOR_NAME: 'From a variable' };
    const server = await spawnServer([], { env: { ...process.env, ...variables, FEED_SECRET: SECRET } });
    expect(await server.check(...Object.keys(CONFIGURED))).toEqual(Object.values(CONFIGURED));
    expect((await server.client.lookup('iris', 'id')).results[0].operatorName).toBe('From a variable');
    expect(await server.metric('upstream_up{upstream="sibling"}')).toBe(0);
  });
});

describe.each(RELEASES.map((release) => [release.commit, release]))('%s', (commit, release) => {
  const read = (name) => readFileSync(join(import.meta.dirname, commit, name));
  const EXPORT = read('export.xml').toString();

  const databases = {
    'the SQLite database': async () => file('registry.db', gunzipSync(read('sqlite.db.gz'))),
    async 'the export, imported'() {
      const db = file('registry.db');
      await run(['import', file('export.xml', EXPORT), '--db', db]);
      return db;
    },
    ...(postgres && {
      async 'the PostgreSQL database'() {
        const db = await postgres.createDatabase();
        await postgres.query(db, read('postgres.sql').toString());
        return db;
      },
    }),
  };

  describe.each(Object.entries(databases))(`%s of format ${release.format}`, (_, restore) => {
    test('exports the same bytes', async () => {
      expect((await run(['export', '--db', await restore()])).stdout).toBe(EXPORT);
    });

    test('serves its names and records, and takes a change', async () => {
      const db = await restore();
      const server = await spawnServer(['--db', db]);
      const answers = { ...IN_EVERY_DATABASE, ...release.stored };
      const [names, expected] = [Object.keys(answers), Object.values(answers)];
      expect(await server.check(...names)).toEqual(expected);
      const { results } = await server.client.search({
        kind: 'findDomainsByName',
        namePart: { endsWith: 'pot.example' },
      });
      expect(results.map(({ domainName }) => domainName)).toEqual(['teapot.example']);

      expect((await run(['set', 'new.test', '--db', db])).code).toBe(0);
      await expect.poll(() => server.check('new.test', ...names)).toEqual(['registered', ...expected]);
      const lines = (await run(['export', '--db', db])).stdout.split('\n');
      expect(lines.filter((line) => !line.includes('>new.test<')).join('\n')).toBe(EXPORT);
    });
  });

  for (const backup of release.backups)
    test.each(Object.entries(emptyDatabases))(
      `${backup}, restored into %s, exports the same bytes`,
      async (_, create) => {
        const db = await create();
        const restored = await run(['restore', file('backup.db', gunzipSync(read(backup))), '--db', db]);
        expect(restored.code, restored.stderr).toBe(0);
        expect((await run(['export', '--db', db])).stdout).toBe(EXPORT);
      },
    );
});
