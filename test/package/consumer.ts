// A user's program, which check.sh compiles and runs against each installed copy. Arguments: the engine to expect, and the command.

import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { Client, startServer, type Availability, type ServerOptions } from 'dchkd';
import { withServer } from './server.mjs';

async function check(server: string | undefined): Promise<void> {
  const results = await new Client({ server }).check(['taken.test', 'free.test']);
  const found: Availability[] = results.map(({ availability }) => availability);
  assert.deepEqual(found, ['registered', 'available']);
}

writeFileSync('names.txt', 'taken.test\n');
const ports = { lwz: '127.0.0.1:0', beep: 'off', http: '127.0.0.1:0', admin: 'off' } satisfies ServerOptions;

const embedded = await startServer({ ...ports, files: ['names.txt'], logLevel: 'silent' });
await check(embedded.addresses.lwz);
assert.match(await (await fetch(`http://${embedded.addresses.http}/`)).text(), /<title>/);
await embedded.close();

await withServer(process.argv[3], ['names.txt'], async ({ lwz, engine }) => {
  await check(lwz);
  assert.equal(engine, process.argv[2]);
  console.log(`serves on the ${engine} engine, and the library works`);
});
