import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Counters } from '../../core/counters.js';
import type { Dataset, DatasetPatch } from '../../core/dataset.js';
import { ConfigError } from '../../core/errors.js';
import { DRAIN_MS } from '../../core/limits.js';
import type { LimiterImage } from '../admission/limiter.js';
import type { RatePolicy } from '../admission/policy.js';
import { Role, tryAddon, type Addon } from './addon.js';
import { SOCKET_BUFFER } from './engine.js';
import type { Outcome, SlowRequest } from './general.js';
import type { HandlerOptions } from './handler.js';
import type { FromWorker, ToWorker, WorkerSetup } from './messages.js';

export interface PoolOptions {
  engine: 'auto' | 'native' | 'dgram';
  workers: number;
  /** Whether the native engine moves the datagrams of one peer together. */
  offload: boolean;
  handler: HandlerOptions;
  limiter: LimiterImage;
}

/** What the threads need from the rest of the server. */
export interface PoolHost {
  dataset(): Dataset | undefined;
  policy(): RatePolicy;
  createCounters(): Counters;
  /** Never rejects. */
  answer(request: SlowRequest): Promise<Outcome>;
  onError(error: unknown): void;
  onCrash(error: unknown): void;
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

/** The UDP threads. The main thread owns their sockets, so packets wait in the kernel while one restarts. */
export class UdpPool {
  private port = 0;
  readonly engine: 'native' | 'dgram';
  private readonly addon: Addon | undefined;
  private readonly seats: Seat[] = [];
  private running = false;

  constructor(
    private readonly options: PoolOptions,
    private readonly host: PoolHost,
  ) {
    this.addon = options.engine === 'dgram' ? undefined : tryAddon();
    if (options.engine === 'native' && !this.addon) {
      throw new ConfigError(
        'the native engine is not built: install a C compiler and run "npm rebuild", or use --engine dgram',
      );
    }
    this.engine = this.addon ? 'native' : 'dgram';
  }

  get counters(): Counters[] {
    return this.seats.map(({ setup }) => setup.counters);
  }

  get workers(): Worker[] {
    return this.seats.flatMap(({ worker }) => worker ?? []);
  }

  /** Resolves to the bound port. */
  async start(ip: string, port: number): Promise<number> {
    this.port = port;
    // Node 20's dgram cannot share a port between sockets.
    const count = this.addon ? this.options.workers : 1;
    for (let position = 0; position < count; position++) {
      const socket = this.open(ip, count === 1 ? Role.Alone : position === 0 ? Role.First : Role.Join);
      const { handler: options, limiter } = this.options;
      this.seats.push({
        setup: { socket, options, limiter, counters: this.host.createCounters() },
        confirmations: [],
      });
    }
    await Promise.all(this.seats.map((seat) => this.launch(seat)));
    this.running = true;
    return this.port;
  }

  /** Sends a patch, or else the host's policy, to every thread. Resolves once they all use it. */
  async update(patch?: DatasetPatch): Promise<void> {
    const message: ToWorker = patch
      ? { type: 'patch', patch }
      : { type: 'configure', policy: this.host.policy() };
    await Promise.all(this.seats.map((seat) => tell(seat, message)));
  }

  /** Answers what was already taken in, then stops. */
  async close(): Promise<void> {
    this.running = false;
    await Promise.all(
      this.workers.map(async (worker) => {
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
      const { host } = this;
      void tell(seat, { type: 'configure', policy: host.policy(), dataset: host.dataset()?.image }).then(
        resolve,
      );
    });
  }

  private restart(seat: Seat, cause: Error): void {
    this.host.onCrash(cause);
    setTimeout(() => {
      // A thread that fails to start comes back here through its exit.
      if (this.running) this.launch(seat).catch(() => undefined);
    }, RESTART_DELAY_MS).unref();
  }

  private receive(seat: Seat, worker: Worker, message: FromWorker): void {
    if (message.type === 'slow') {
      // A message costs more than parsing a request, so the outcomes that are ready travel together.
      const ready: [number, Outcome][] = [];
      const flush = (): void => send(worker, { type: 'outcomes', outcomes: ready.splice(0) });
      for (const [ticket, request] of message.requests)
        void this.host.answer(request).then((outcome) => {
          if (ready.length === 0) setImmediate(flush);
          ready.push([ticket, outcome]);
        });
    } else if (message.type === 'confirmed') {
      this.port = message.port;
      seat.confirmations.shift()?.();
    } else {
      this.host.onError(message.error);
    }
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
