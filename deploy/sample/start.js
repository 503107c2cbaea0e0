// What `npm start` runs: `dchkd serve` on the sample, with its database if the SQLite driver is installed.
// With --registrar it serves a registrar's view of the sample, and runs the upstreams that it asks.
import { join } from 'node:path';
import process from 'node:process';
import { loadDriver } from '../../dist/db/sqlite/connection.js';

const here = (name) => join(import.meta.dirname, name);
const say = (text) => process.stderr.write(`dchkd: ${text}\n`);

async function asRegistry() {
  if (await loadDriver().catch(() => false)) return 'dchkd.yaml';
  say('SQLite is not installed, so the sample answers checks, and has no dreg1 records');
  return 'no-database.yaml';
}

async function asRegistrar() {
  const { startRegistry } = await import('./registry.js');
  const { startNameServer } = await import('./name-server.js');
  const { startReseller } = await import('./reseller-api.js');
  const [registry] = await Promise.all([startRegistry(), startNameServer(), startReseller()]).catch(
    (error) => {
      say(`the sample's upstreams cannot start: ${error.message}`);
      process.exit(1);
    },
  );
  for (const signal of ['SIGTERM', 'SIGINT']) process.once(signal, () => void registry.close());
  say(
    'my-idea.example is not in the zone file, but the registry has it on hold: check it with and without --no-confirm',
  );
  say(
    "gold.test is premium. Over HTTP, 'Authorization: Bearer sample-token' also shows what it costs the shop",
  );
  say('.test is estimated from the DNS: it has tea.test, and lacks unpaid.test, which is on hold');
  say(".demo is sold through a reseller's API: try tea.demo, free.demo and gold.demo");
  return 'registrar.yaml';
}

const given = process.argv.slice(2);
const flags = given.filter((flag) => flag !== '--registrar');
const config = flags.length < given.length ? await asRegistrar() : await asRegistry();
process.argv.splice(1, Infinity, here('../../dist/cli/main.js'), 'serve', '--config', here(config), ...flags);
await import('../../dist/cli/main.js');
