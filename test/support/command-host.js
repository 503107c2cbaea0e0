// The process's side of commands.ts. It runs the real `dchkd` until a process of its own would have ended.

import { Buffer } from 'node:buffer';
import { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { TIMES } from '../../build/core/times.js';

const [node, , program] = process.argv;
let uses = 0;

process.on('message', async ({ args, env, input, end, times }) => {
  Object.assign(TIMES, times);
  process.argv = [node, program, ...args];
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  const stdin = Readable.from([Buffer.from(input)], { objectMode: false });
  Object.defineProperty(process, 'stdin', { value: stdin, configurable: true });
  process.channel.unref();
  process.once('beforeExit', (code) => {
    process.channel.ref();
    process.exitCode = undefined;
    process.stdout.removeAllListeners('error');
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.removeAllListeners(signal);
    process.stdout.write(`${end}${code}\n`);
    process.stderr.write(`${end}${code}\n`);
  });
  uses++;
  await import(`${pathToFileURL(program)}?use=${uses}`);
});
