import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { DchkdError } from '../../core/errors.js';
import type { Batch, BatchOutcome } from './commit.js';
import { Committer } from './committer.js';

/** The next order comes only after the reply to the last. */
export type Order = readonly Batch[] | 'close';
export type Reply = { outcomes: BatchOutcome[] } | { failure: string };

const port = parentPort as MessagePort;
const committer = new Committer((workerData as { location: string }).location);

async function obey(order: Order): Promise<void> {
  if (order === 'close') return committer.close().finally(() => port.close());
  try {
    port.postMessage({ outcomes: await committer.commit(order) } satisfies Reply);
  } catch (error) {
    if (!(error instanceof DchkdError)) throw error;
    port.postMessage({ failure: error.message } satisfies Reply);
  }
}

port.on('message', (order: Order) => void obey(order));
