import { createCounters, type Counters } from '../core/counters.js';
import type { DatasetPatch } from '../core/dataset.js';
import { Admission } from '../listeners/admission/admission.js';
import type { Front, FrontContext } from '../listeners/listener.js';
import { bindListener } from './listen.js';
import type { Listener } from './running.js';
import { FRONTS, type CurrentSettings } from './wiring.js';

/** What all fronts share. */
export type SharedContext = Pick<
  FrontContext,
  'checker' | 'service' | 'zones' | 'standingOf' | 'details' | 'log'
>;

/** A server's open ports. */
export class Listeners {
  readonly addresses: Partial<Record<Listener, string>> = {};
  readonly fronts: Partial<Record<Listener, Front>> = {};
  /** The blocks in which each front's threads count. One that is off has none. */
  readonly counters = new Map(Object.keys(FRONTS).map((name) => [name, [] as Counters[]]));
  private readonly admissions: Admission[] = [];

  constructor(private readonly current: CurrentSettings) {}

  async open(shared: SharedContext, admin: () => Front): Promise<void> {
    for (const [name, open] of Object.entries(FRONTS))
      await this.bind(name as Listener, () => open(this.current, this.contextFor(name, shared)));
    await this.bind('admin', admin);
  }

  /** Resolves once every front has the patch, or else the present settings. */
  async update(patch?: DatasetPatch): Promise<void> {
    for (const admission of this.admissions) admission.limiter = this.current().limiter;
    await Promise.all(Object.values(this.fronts).map(async (front) => front.update?.(patch)));
  }

  /** The admin port goes last, so that `/readyz` can say "stopping" while the others drain. */
  async close(): Promise<void> {
    const { admin, ...others } = this.fronts;
    await Promise.all(Object.values(others).map((front) => front.close()));
    await admin?.close();
  }

  private async bind(name: Listener, open: () => Front | Promise<Front>): Promise<void> {
    const address = this.current().config[name];
    if (address === 'off') return;
    const front = (this.fronts[name] = await open());
    this.addresses[name] = await bindListener(name, address, (ip, port) => front.listen(ip, port));
  }

  private contextFor(name: string, shared: SharedContext): FrontContext {
    const addBlock = (): Counters => {
      const block = createCounters();
      this.counters.get(name)?.push(block);
      return block;
    };
    const counters = addBlock();
    const admission = new Admission(this.current().limiter, counters);
    this.admissions.push(admission);
    const isProxy: FrontContext['isProxy'] = (address) => {
      const { config, http } = this.current();
      return config.proxyProtocol.some((port) => port === name) && http.proxies.get(address) > 0;
    };
    return { ...shared, isProxy, admission, counters, createCounters: addBlock };
  }
}
