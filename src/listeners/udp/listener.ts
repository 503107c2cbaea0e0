import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { COUNTER } from '../../core/counters.js';
import type { DatasetPatch } from '../../core/dataset.js';
import { ConfigError } from '../../core/errors.js';
import { DRAIN_MS } from '../../core/limits.js';
import { describeBug } from '../../core/log.js';
import { mapInSteps } from '../../core/steps.js';
import { NOTICES } from '../../protocol/lwz/notices.js';
import type { Listener, ListenerContext } from '../listener.js';
import { Role, tryAddon, type Addon } from './addon.js';
import { SOCKET_BUFFER } from './engine.js';
import { answerGenerally, type Outcome, type SlowRequest } from './general.js';
import type { HandlerOptions } from './handler.js';
import type { FromWorker, Progress, ToWorker, WorkerSetup } from './messages.js';
import { WaitingRequests } from './waiting.js';

export interface UdpListenerOptions extends Omit<HandlerOptions, 'registryTypes'> {
  engine: 'auto' | 'native' | 'dgram';
  workers: number;
  /** Whether the native engine moves the datagrams of one peer together. */
  offload: boolean;
}

/** One UDP thread's socket and counters, which outlast a crash of the thread. */
interface Seat {
  setup: WorkerSetup;
  worker?: Worker;
  /** One for each update that the thread has yet to confirm. */
  confirmations: (() => void)[];
}

/** The same from `src` as from `dist`: a thread runs only compiled code. */
const WORKER = new URL('../../../dist/listeners/udp/worker.js', import.meta.url);
const RESTART_DELAY_MS = 100;

/**
 * IRIS over LWZ: the packet loop on its threads, and the general path on this one. This thread owns their sockets, so
 * packets wait in the kernel while one restarts.
 */
export class UdpListener implements Listener {
  started: Promise<void> | undefined;
  private port = 0;
  private readonly addon: Addon | undefined;
  private readonly seats: Seat[] = [];
  private readonly waiting = new WaitingRequests();
  private running = false;

  constructor(
    private readonly options: UdpListenerOptions,
    private readonly context: ListenerContext,
  ) {
    this.addon = options.engine === 'dgram' ? undefined : tryAddon();
    if (options.engine === 'native' && !this.addon) {
      throw new ConfigError(
        'the native engine is not built: install a C compiler and run "npm rebuild", or use --engine dgram',
      );
    }
    if (this.addon) return;
    if (options.engine !== 'dgram')
      context.log.warn('the native add-on is not built; using the dgram engine');
    if (options.workers > 1) context.log.warn('the dgram engine runs one worker');
  }

  status(): { engine: string } {
    return { engine: this.addon ? 'native' : 'dgram' };
  }

  async listen(ip: string, port: number): Promise<number> {
    const { service, admission, createCounters, log } = this.context;
    if (!this.addon && /^(?:0\.0\.0\.0|[0:]+)$/.test(ip))
      log.warn(
        'on a wildcard address the dgram engine may reply from another address than was asked, and clients drop such replies: give lwz one address',
      );
    const options = { ...this.options, registryTypes: service.registryTypes };
    this.port = port;
    // Node 20's dgram cannot share a port between sockets.
    const count = this.addon ? this.options.workers : 1;
    for (let position = 0; position < count; position++) {
      const socket = this.open(ip, count === 1 ? Role.Alone : position === 0 ? Role.First : Role.Join);
      this.seats.push({
        setup: { socket, options, limiter: admission.limiter.image, counters: createCounters() },
        confirmations: [],
      });
    }
    this.started = Promise.all(this.seats.map((seat) => this.launch(seat))).then(() => {
      this.running = true;
    });
    // With the add-on the port is bound by now, and the threads can start while the data loads.
    if (this.addon) this.started.catch(() => undefined);
    else await this.started;
    return this.port;
  }

  /** Sends a patch, or else the present policy, to every thread. Resolves once they all use it. */
  async update(patch?: DatasetPatch): Promise<void> {
    const message: ToWorker = patch
      ? { type: 'patch', patch }
      : { type: 'configure', policy: this.context.admission.limiter.policy };
    await Promise.all(this.seats.map((seat) => tell(seat, message)));
  }

  /** Answers what was already taken in, then stops. */
  async close(): Promise<void> {
    await this.started?.catch(() => undefined);
    this.running = false;
    await Promise.all(
      this.seats.map(async ({ worker }) => {
        if (!worker) return;
        const timer = setTimeout(() => void worker.terminate(), DRAIN_MS);
        send(worker, { type: 'stop' });
        await once(worker, 'exit').catch(() => undefined);
        clearTimeout(timer);
      }),
    );
    for (const { setup } of this.seats.splice(0))
      if ('fd' in setup.socket) this.addon?.closeSocket(setup.socket.fd);
  }

  private open(ip: string, role: Role): WorkerSetup['socket'] {
    if (!this.addon) return { host: ip, port: this.port };
    const fd = this.addon.openSocket(ip, this.port, role, SOCKET_BUFFER);
    this.port = this.addon.localPort(fd);
    return { fd, offload: this.options.offload };
  }

  private launch(seat: Seat): Promise<void> {
    if ('port' in seat.setup.socket) seat.setup.socket.port = this.port;
    // The loop makes little garbage, so a small nursery saves memory at no cost.
    const resourceLimits = { maxYoungGenerationSizeMb: this.addon ? 3 : 12 };
    const worker = new Worker(WORKER, {
      workerData: seat.setup,
      resourceLimits,
      execArgv: [],
    });
    seat.worker = worker;
    worker.on('message', (message: FromWorker) => this.receive(seat, worker, message));

    return new Promise((resolve, reject) => {
      let failure = new Error('the thread ended');
      worker.on('error', (error) => {
        failure = error;
      });
      worker.on('exit', () => {
        seat.worker = undefined;
        reject(failure);
        for (const confirm of seat.confirmations.splice(0)) confirm();
        if (this.running) this.restart(seat, failure);
      });
      const { policy } = this.context.admission.limiter;
      const dataset = this.context.checker.dataset?.image;
      void tell(seat, { type: 'configure', policy, dataset }).then(resolve);
    });
  }

  private restart(seat: Seat, cause: Error): void {
    this.context.counters[COUNTER.restarts.udp]++;
    this.context.log.error(describeBug(cause), 'a UDP thread crashed, and is started again');
    setTimeout(() => {
      // A thread that fails to start comes back here through its exit.
      if (this.running) this.launch(seat).catch(() => undefined);
    }, RESTART_DELAY_MS).unref();
  }

  private receive(seat: Seat, worker: Worker, message: FromWorker): void {
    if (message.type === 'slow') {
      // A message costs more than parsing a request, so the outcomes that are ready travel together.
      const ready: Progress[] = [];
      const flush = (): void => send(worker, { type: 'progress', progress: ready.splice(0) });
      const note = (progress: Progress): void => {
        if (ready.length === 0) setImmediate(flush);
        ready.push(progress);
      };
      void mapInSteps(message.requests, async ([ticket, request]) => {
        const outcome = await this.answerSlowly(request, () => note([ticket, 'waiting']));
        note([ticket, outcome]);
      });
    } else if (message.type === 'confirmed') {
      this.port = message.port;
      seat.confirmations.shift()?.();
    } else {
      this.report(message.error);
    }
  }

  private answerSlowly(request: SlowRequest, onWait: () => void): Promise<Outcome> {
    const { service, checker } = this.context;
    const outcome = this.waiting.run(request.payload.length, onWait, (wait) =>
      answerGenerally(request, { service, dataset: checker.dataset, wait }),
    );
    return outcome.catch((error) => {
      this.report(error);
      return { maxLength: request.terms.maxLength, cost: 0, notice: NOTICES.internal };
    });
  }

  private report(error: unknown): void {
    this.context.log.error(describeBug(error), 'a request failed');
  }
}

/** Resolves once the thread has confirmed the message. */
function tell({ worker, confirmations }: Seat, message: ToWorker): Promise<void> {
  if (!worker) return Promise.resolve();
  send(worker, message);
  return new Promise((resolve) => confirmations.push(resolve));
}

function send(worker: Worker, message: ToWorker): void {
  worker.postMessage(message);
}
