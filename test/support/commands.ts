// Starting Node and loading dchkd takes longer than most commands. So they run, one after another, in processes that
// are kept, and that end with this one. What is about the process itself uses `start` and `finish`.

import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { TIMES } from '../../src/core/times.js';
import { later } from './cleanup.js';
import { ROOT } from './files.js';

export const CLI = join(ROOT, 'dist/cli/main.js');
/** The same from single modules, which a test can reach into. */
export const UNBUNDLED_CLI = join(ROOT, 'build/cli/main.js');
const HOST = join(import.meta.dirname, 'command-host.js');
const idle = [];

/** What a stream gives up to the line of `end`, and the exit code in that line. A process that exits writes none. */
function readUntil(stream, end) {
  return new Promise((resolve) => {
    let text = '';
    const onClose = () => resolve({ text });
    function onData(chunk) {
      text += chunk;
      if (!text.endsWith('\n') || !text.slice(-2 * end.length).includes(end)) return;
      stream.off('data', onData).off('close', onClose);
      const [output, code] = text.split(end);
      resolve({ text: output, code: Number(code) });
    }
    stream.setEncoding('utf8').on('data', onData).on('close', onClose);
  });
}

/** Runs dchkd to its end. */
export async function run(args, { input = '', env = process.env } = {}) {
  const child =
    idle.pop() ?? fork(HOST, [UNBUNDLED_CLI], { silent: true, execArgv: [], serialization: 'advanced' });
  let isRunning = true;
  later(() => isRunning && child.kill('SIGKILL'));
  const end = randomUUID();
  child.send({ args: args.map(String), env: { ...env }, input, end, times: TIMES });
  const [out, errors] = await Promise.all([readUntil(child.stdout, end), readUntil(child.stderr, end)]);
  isRunning = false;
  if (out.code !== undefined) idle.push(child);
  else if (child.exitCode === null && !child.signalCode) await once(child, 'exit');
  return { code: out.code ?? child.exitCode, stdout: out.text, stderr: errors.text };
}
