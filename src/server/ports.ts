import { lookup } from 'node:dns/promises';
import { createCounters, type Counters } from '../core/counters.js';
import type { DatasetPatch } from '../core/dataset.js';
import { codeOf, DchkdError, ListenError, messageOf } from '../core/errors.js';
import { formatHostPort } from '../core/net/host-port.js';
import { Admission } from '../listeners/admission/admission.js';
import type { Listener, ListenerContext } from '../listeners/listener.js';
import { LISTENERS } from './build.js';
import type { ListenerName } from './running.js';
import type { Settings } from './settings.js';

const REASONS: Record<string, string> = {
  EADDRINUSE: 'the port is already in use',
  EACCES: 'a port below 1024 needs privilege (root or CAP_NET_BIND_SERVICE)',
  EADDRNOTAVAIL: 'this machine has no such address',
  EAFNOSUPPORT: 'this machine has no IPv6',
  ENOTFOUND: 'there is no such host',
};

/** What all listeners share. */
export type SharedContext = Pick<
  ListenerContext,
  'checker' | 'service' | 'zones' | 'healthOf' | 'details' | 'log'
>;

/** A server's open ports. */
export class Ports {
  readonly addresses: Partial<Record<ListenerName, string>> = {};
  readonly listeners: Partial<Record<ListenerName, Listener>> = {};
  /** The blocks in which each listener's threads count. One that is off has none. */
  readonly counters = new Map(Object.keys(LISTENERS).map((name) => [name, [] as Counters[]]));
  private readonly admissions: Admission[] = [];

  constructor(private readonly current: () => Settings) {}

  async open(shared: SharedContext, admin: () => Listener): Promise<void> {
    for (const [name, open] of Object.entries(LISTENERS))
      await this.bind(name as ListenerName, () => open(this.current, this.contextFor(name, shared)));
    await this.bind('admin', admin);
  }

  /** Resolves once every listener answers. */
  async started(): Promise<void> {
    for (const listener of Object.values(this.listeners)) await listener.started;
  }

  /** Resolves once every listener has the patch, or else the present settings. */
  async update(patch?: DatasetPatch): Promise<void> {
    for (const admission of this.admissions) admission.limiter = this.current().limiter;
    await Promise.all(Object.values(this.listeners).map(async (listener) => listener.update?.(patch)));
  }

  /** The admin port goes last, so that `/readyz` can say "stopping" while the others drain. */
  async close(): Promise<void> {
    const { admin, ...others } = this.listeners;
    await Promise.all(Object.values(others).map((listener) => listener.close()));
    await admin?.close();
  }

  private async bind(name: ListenerName, open: () => Listener | Promise<Listener>): Promise<void> {
    const address = this.current().config[name];
    if (address === 'off') return;
    const listener = await open();
    this.listeners[name] = listener;
    this.addresses[name] = await bindListener(name, address, (ip, port) => listener.listen(ip, port));
  }

  private contextFor(name: string, shared: SharedContext): ListenerContext {
    const addBlock = (): Counters => {
      const block = createCounters();
      this.counters.get(name)?.push(block);
      return block;
    };
    const counters = addBlock();
    const admission = new Admission(this.current().limiter, counters);
    this.admissions.push(admission);
    const isProxy: ListenerContext['isProxy'] = (address) => {
      const { config, http } = this.current();
      return config.proxyProtocol.some((port) => port === name) && http.proxies.get(address) > 0;
    };
    return { ...shared, isProxy, admission, counters, createCounters: addBlock };
  }
}

/** Calls `bind` with an IP address, and returns `HOST:PORT` with the port that it got. */
export async function bindListener(
  name: ListenerName,
  { host, port }: { host: string; port: number },
  bind: (ip: string, port: number) => Promise<number>,
): Promise<string> {
  try {
    const { address } = await lookup(host);
    return formatHostPort({ host: address, port: await bind(address, port) });
  } catch (error) {
    if (error instanceof DchkdError) throw error;
    const reason = REASONS[codeOf(error)] ?? messageOf(error);
    throw new ListenError(
      `cannot listen on ${formatHostPort({ host, port })}: ${reason}; choose another address with --${name}`,
    );
  }
}
