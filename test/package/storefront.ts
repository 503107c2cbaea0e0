// A storefront that has only dchkd-client. Arguments: a server's command, and the folder of the reference data if there is one.

import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { Client, ConfigError, type CheckResult } from 'dchkd-client';
import { withServer } from './server.mjs';

const [command, reference] = process.argv.slice(2);
const said = (results: CheckResult[]): string[] =>
  results.map(({ code, availability }) => code ?? availability);

assert.throws(() => new Client({ timeout: 0 }), ConfigError);

// The table names a Unicode property that the build has to supply.
writeFileSync('names.txt', 'bücher.test\n');
writeFileSync(
  'table.xml',
  `<lgr xmlns="urn:ietf:params:xml:ns:lgr-1.0">
    <data><range first-cp="0627" last-cp="062A" /></data>
    <rules>
      <rule name="joins-both-ways"><start /><class property="jt:D" /></rule>
      <action disp="invalid" not-match="joins-both-ways" />
    </rules>
  </lgr>`,
);
writeFileSync('tables.yaml', 'policies: { test: { idn-tables: [table.xml] } }');
await withServer(command, ['names.txt', '--config', 'tables.yaml'], async ({ lwz, beep }) => {
  for (const server of [lwz, `iris.beep:dchk1//${beep}`]) {
    const results = await new Client({ server }).check(['Bücher.test', 'باب.test', 'اب.test', 'a.org']);
    assert.deepEqual(said(results), ['registered', 'available', 'not-in-table', 'not-served']);
  }
});
console.log('the client package works');

if (reference) {
  const files = ['gov.zone', 'gov-registered.csv'].map((name) => `${reference}/data/${name}`);
  const rows = readFileSync(files[1], 'utf8').trim().split('\n').slice(1);
  const names = [...rows.map((row) => row.split(',')[0]), 'nobody-has-this.gov'];
  await withServer(command, [...files, '--engine', 'native'], async ({ lwz }) => {
    const results = await new Client({ server: lwz, timeout: 100_000 }).check(names);
    assert.deepEqual(said(results), [...Array(16_539).fill('registered'), 'available']);
  });
  console.log('the native engine serves the .gov files');
} else console.log('Skipping the .gov files: DCHKD_REFERENCE is not set.');
