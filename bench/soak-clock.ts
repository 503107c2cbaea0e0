import { setTimeout as sleep } from 'node:timers/promises';

/** How long each part of the soak runs. */
export const SECONDS = Math.min(Number(process.argv[2] ?? 300), 86_400);

export async function every(end: number, pause: number, work: () => unknown): Promise<void> {
  for (await sleep(pause); performance.now() < end; await sleep(pause)) await work();
}
