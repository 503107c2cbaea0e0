import { COUNTER } from '../../core/counters.js';
import type { DatasetPatch } from '../../core/dataset.js';
import { describeBug } from '../../core/log.js';
import { NOTICES } from '../../protocol/lwz/notices.js';
import type { Listener, ListenerContext } from '../listener.js';
import { answerGenerally, type Outcome, type SlowRequest } from './general.js';
import type { HandlerOptions } from './handler.js';
import { UdpPool, type PoolOptions } from './pool.js';
import { TimeSlices } from './time-slices.js';

export type UdpListenerOptions = Pick<PoolOptions, 'engine' | 'workers' | 'offload'> &
  Omit<HandlerOptions, 'registryTypes'>;

/** IRIS over LWZ: the packet loop on its threads, and the general path on this one. */
export class UdpListener implements Listener {
  private readonly pool: UdpPool;
  private readonly slices = new TimeSlices();

  constructor(
    private readonly options: UdpListenerOptions,
    private readonly context: ListenerContext,
  ) {
    const { engine, workers, offload, ...handler } = options;
    const { checker, service, admission, counters, createCounters, log } = context;
    this.pool = new UdpPool(
      {
        engine,
        workers,
        offload,
        handler: { ...handler, registryTypes: service.registryTypes },
        limiter: admission.limiter.image,
      },
      {
        dataset: () => checker.dataset,
        policy: () => admission.limiter.policy,
        createCounters,
        answer: (request) => this.slices.run(() => this.answerSlowly(request)),
        onError: (error) => this.report(error),
        onCrash(error) {
          counters[COUNTER.restarts.udp]++;
          log.error(describeBug(error), 'a UDP thread crashed, and is started again');
        },
      },
    );
    if (this.pool.engine !== 'dgram') return;
    if (engine !== 'dgram') log.warn('the native add-on is not built; using the dgram engine');
    if (workers > 1) log.warn('the dgram engine runs one worker');
  }

  listen(ip: string, port: number): Promise<number> {
    if (this.pool.engine === 'dgram' && /^(?:0\.0\.0\.0|[0:]+)$/.test(ip))
      this.context.log.warn(
        'on a wildcard address the dgram engine may reply from another address than was asked, and clients drop such replies: give lwz one address',
      );
    return this.pool.start(ip, port);
  }

  update(patch?: DatasetPatch): Promise<void> {
    return this.pool.update(patch);
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  status(): { engine: string } {
    return { engine: this.pool.engine };
  }

  private answerSlowly(request: SlowRequest): Promise<Outcome> {
    const { service, checker } = this.context;
    const context = { service, dataset: checker.dataset };
    return answerGenerally(request, context).catch((error) => {
      this.report(error);
      return { maxLength: request.terms.maxLength, cost: 0, notice: NOTICES.internal };
    });
  }

  private report(error: unknown): void {
    this.context.log.error(describeBug(error), 'a request failed');
  }
}
