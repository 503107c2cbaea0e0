import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { folderOf, rewrite, ROOT } from '../support/files.js';
import { delegating, eppRegistry, extending } from '../support/registries.js';
import { serveFile } from '../support/server.js';

const FEES = 'urn:ietf:params:xml:ns:epp:fee-1.0';
const readme = readFileSync(join(ROOT, 'README.md'), 'utf8');

const feeOf = (name) =>
  `<cd avail="1"><objID>${name}</objID><class>${name.startsWith('gold') ? 'premium' : 'standard'}</class>` +
  `<command name="create"><period unit="y">1</period><fee>${name.startsWith('gold') ? 100 : 10}.00</fee></command></cd>`;

test("the README's config takes a registrar from zone files to shop prices", async () => {
  const registry = await eppRegistry({
    extensions: [FEES],
    edit: extending(
      (names) => `<chkData xmlns="${FEES}"><currency>USD</currency>${names.map(feeOf).join('')}</chkData>`,
    ),
  });
  const config = parse(/```yaml\n([^]*?)```/.exec(readme)[1]);
  const { epp, password, cert, key, ca } = registry.entry;
  Object.assign(config.upstreams[0], { epp, cert, key, ca, timeout: '20s' });
  const folder = folderOf({
    'dchkd.yaml': stringify({ ...config, state: 'off' }),
    'reserved.txt': 'nic\n',
    'tlds.csv': 'TLD,Currency,Register,Renew\nexample,USD,14.99,16.99\n',
    'epp.secret': password,
    'checkout.secret': 'a-secret',
  });
  mkdirSync(join(folder, 'zones'));
  rewrite(join(folder, 'zones/example.zone'), delegating('example', 'tea', 'shop'));
  rewrite(join(folder, 'zones/test.zone'), delegating('test', 'my-idea'));
  const { http } = await serveFile(join(folder, 'dchkd.yaml'));

  const [search, checkout] = readme.match(/(?<='http:\/\/127.0.0.1:8715)[^']+/g);
  const get = async (path) =>
    (await fetch(`http://${http}${path}`, { headers: { authorization: 'Bearer a-secret' } })).json();
  const standard = { currency: 'USD', price: '14.99', renew: '16.99' };
  const found = await get(search);
  expect(found).toMatchObject({ total: 2, cart: config.search.cart });
  expect(found.results.slice(0, 2)).toMatchObject([
    { name: 'my-idea.example', availability: 'available', definitive: false, standard },
    { name: 'my-idea.test', availability: 'registered' },
  ]);
  expect(registry.checks).toEqual([]);

  const others = ['gold.example', 'free.test', 'sold.example', 'nic.test'].map((name) => `&name=${name}`);
  expect((await get(checkout + others.join(''))).results).toMatchObject([
    { name: 'my-idea.example', definitive: true, standard, cost: { price: '10.00' } },
    { definitive: true, premium: { price: '120.99' } },
    { definitive: true, standard: { price: '12.99' } },
    { availability: 'registered' },
    { availability: 'reserved' },
  ]);
});
