import { expect, test } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { startMariadb } from '../../support/mariadb.js';
import { createRegistry } from '../../support/registry-table.js';
import { serveBriefly } from '../../support/server.js';

const [root, otherRoot] = [certificate('CN=Root'), certificate('CN=Other')];
const { paths } = certificate('CN=db.example', root, ['db.example']);
const secure = await startMariadb(`--ssl-cert=${paths.cert}`, `--ssl-key=${paths.key}`);
const plain = await startMariadb();
await secure?.ask('CREATE USER reader REQUIRE SSL; GRANT SELECT ON *.* TO reader');

async function outcome(system, parameters) {
  const { url, config } = await createRegistry(system);
  const sql = `${system === secure ? url.replace('root', 'reader') : url}?${parameters}`;
  return serveBriefly(config({ sql })).then(async ({ check }) => (await check('name1.test'))[0], String);
}

test.skipIf(!secure).each([
  ['by default', '', /^registered/],
  ['with its authority', `ssl-ca=${root.paths.cert}`, /^registered/],
  ['with another authority', `ssl-ca=${otherRoot.paths.cert}`, /^ConfigError.*certificate/],
  [
    'under another name',
    `ssl-mode=verify_identity&ssl-ca=${root.paths.cert}`,
    /^ConfigError.*certificate|altnames/,
  ],
  ['without TLS', 'ssl-mode=disabled', /^ConfigError.*Access denied/],
])('a server that demands TLS, %s', async (_, parameters, expected) => {
  expect(await outcome(secure, parameters)).toMatch(expected);
});

test.skipIf(!plain)('a server with no TLS is refused if that is required', async () => {
  expect(await outcome(plain, 'ssl-mode=required')).toMatch(/^ConfigError.*secure connection/);
});
