import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

type Ready = Record<'msg' | 'lwz' | 'beep' | 'engine', string>;

const PORTS = ['--lwz', '127.0.0.1:0', '--beep', '127.0.0.1:0', '--http', 'off', '--admin', 'off'];

/** Runs `serve` of an installed command for as long as `use` takes. */
export async function withServer(
  command: string,
  args: string[],
  use: (ready: Ready) => Promise<void>,
): Promise<void> {
  const child = spawn(command, ['serve', ...args, ...PORTS], {
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 120_000,
  });
  try {
    for await (const line of createInterface(child.stdout)) {
      const entry = JSON.parse(line) as Ready;
      if (entry.msg === 'ready') return await use(entry);
    }
    throw new Error(`${command} ended before it was ready`);
  } finally {
    child.kill();
  }
}
