// A UDP thread: one engine, one handler, and a line to the main thread for everything slow.

import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { prepareUnicode } from '../../core/names/name.js';
import { PacketCodec } from '../../protocol/lwz/codec.js';
import { Admission } from '../admission/admission.js';
import { Limiter } from '../admission/limiter.js';
import { DgramEngine } from './dgram-engine.js';
import type { Engine } from './engine.js';
import { PacketHandler } from './handler.js';
import type { FromWorker, ToWorker, WorkerSetup } from './messages.js';
import { NativeEngine } from './native-engine.js';
import { Responder } from './responder.js';

const { socket, options, counters, limiter: limiterImage } = workerData as WorkerSetup;
const main = parentPort as MessagePort;
const post = (message: FromWorker): void => main.postMessage(message);

prepareUnicode();

const codec = new PacketCodec();
const engine: Engine =
  'fd' in socket
    ? new NativeEngine(socket.fd, codec.bytes, counters, socket.offload)
    : new DgramEngine(socket, codec.bytes, counters);
const handler = new PacketHandler(codec, engine.clock, counters, options);

let responder: Responder | undefined;
let started: Promise<number> | undefined;
let stopping = false;

async function configure({ policy, dataset }: Extract<ToWorker, { type: 'configure' }>): Promise<void> {
  if (dataset) handler.answers.patch(dataset);
  const limiter = new Limiter(policy, limiterImage);
  responder ??= new Responder(engine, handler, new Admission(limiter, counters), counters, {
    defer: (requests) => post({ type: 'slow', requests }),
    onError: (error) => post({ type: 'error', error }),
  });
  responder.admission.limiter = limiter;
  started ??= engine.start(responder);
  await confirm();
}

async function confirm(): Promise<void> {
  post({ type: 'confirmed', port: (await started) ?? 0 });
}

// A rejection here ends the thread, and the main thread hears why.
main.on('message', (message: ToWorker) => {
  if (message.type === 'configure') void configure(message);
  else if (message.type === 'patch') {
    handler.answers.patch(message.patch);
    void confirm();
  } else if (message.type === 'progress') {
    for (const [ticket, outcome] of message.progress) {
      if (outcome === 'waiting') responder?.noteWaiting(ticket);
      else responder?.complete(ticket, outcome);
    }
  } else {
    stopping = true;
    engine.pause();
  }
  if (stopping && responder?.idle !== false) {
    main.close();
    void engine.close();
  }
});
