// A user's program, which check.sh compiles and runs against each installed copy. Arguments: the engine to expect, and the command.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Client, startServer, type Availability, type ServerOptions } from 'dchkd';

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

const flags = Object.entries(ports).flatMap(([name, address]) => [`--${name}`, address]);
const child = spawn(process.argv[3], ['serve', 'names.txt', ...flags], {
  stdio: ['ignore', 'pipe', 'inherit'],
  timeout: 60_000,
});
let engine: string | undefined;
try {
  for await (const line of createInterface(child.stdout)) {
    const entry = JSON.parse(line) as { msg: string; lwz: string; engine: string };
    if (entry.msg !== 'ready') continue;
    await check(entry.lwz);
    engine = entry.engine;
    break;
  }
} finally {
  child.kill();
}
assert.equal(engine, process.argv[2]);
console.log(`serves on the ${engine} engine, and the library works`);
