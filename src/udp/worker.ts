// A UDP thread: one engine, one handler, and a line to the main thread for everything slow.

import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { Dataset } from '../dchk/dataset.js';
import { retire } from '../index/reclaim.js';
import { Limiter } from '../limits/limiter.js';
import { PacketHandler } from '../lwz/handler.js';
import { createPacketMemory } from '../lwz/memory.js';
import { DgramEngine } from './dgram-engine.js';
import type { Engine } from './engine.js';
import type { FromWorker, ToWorker, WorkerSetup } from './messages.js';
import { NativeEngine } from './native-engine.js';
import { Responder } from './responder.js';

const { socket, options, counters, limiter: limiterImage } = workerData as WorkerSetup;
const main = parentPort as MessagePort;
const post = (message: FromWorker): void => main.postMessage(message);

const memory = createPacketMemory();
const engine: Engine =
  'fd' in socket ? new NativeEngine(socket.fd, memory, counters) : new DgramEngine(socket, memory, counters);
const handler = new PacketHandler(memory, engine.clock, counters, options, engine.inflater);

let responder: Responder | undefined;
let started: Promise<number> | undefined;
let stopping = false;

async function configure({ policy, dataset }: Extract<ToWorker, { type: 'configure' }>): Promise<void> {
  if (dataset && dataset.id !== handler.answers.dataset?.id) {
    retire(handler.answers.dataset?.byteLength ?? 0);
    handler.answers.use(new Dataset(dataset));
  }
  const limiter = new Limiter(policy, limiterImage);
  responder ??= new Responder(engine, handler, limiter, counters, {
    defer: (ticket, request) => post({ type: 'slow', ticket, request }),
    onError: (error) => post({ type: 'error', error }),
  });
  responder.limiter = limiter;
  started ??= engine.start(responder);
  post({ type: 'configured', port: await started });
}

// A rejection here ends the thread, and the main thread hears why.
main.on('message', (message: ToWorker) => {
  if (message.type === 'configure') void configure(message);
  else if (message.type === 'patch') handler.answers.patch(message.patch);
  else if (message.type === 'outcome') responder?.complete(message.ticket, message.outcome);
  else {
    stopping = true;
    engine.pause();
  }
  if (stopping && responder?.idle !== false) {
    main.close();
    void engine.close();
  }
});
