import type { RequestListener } from 'node:http';
import { httpFront } from '../http/front.js';
import { answerGenerally, type Outcome, type SlowRequest } from '../lwz/general.js';
import { NOTICES } from '../lwz/notices.js';
import { COUNTER } from '../metrics/counters.js';
import type { Readings } from '../metrics/exposition.js';
import { kernelDrops } from '../udp/kernel-drops.js';
import { UdpPool } from '../udp/pool.js';
import { adminRoutes } from './admin.js';
import { BeepListener } from './beep-listener.js';
import { bindListener, closeHttpServer, createHttpServer, listenTcp } from './listen.js';
import { describeBug } from './log.js';
import type { Listener } from './running.js';
import type { Server } from './server.js';
import { TimeSlices } from './time-slices.js';

/** A server's four ports. */
export class Listeners {
  readonly addresses: Partial<Record<Listener, string>> = {};
  /** Whether every port has been given data. */
  serving = false;
  udp: UdpPool | undefined;
  private beep: BeepListener | undefined;
  private readonly slices = new TimeSlices();
  private readonly closers: Partial<Record<Listener, () => Promise<void>>> = {};

  constructor(private readonly server: Server) {}

  async open(): Promise<void> {
    const { server } = this;
    await this.bind('lwz', (host, port) => this.openUdp(host, port));
    await this.bind('beep', (host, port) => {
      const beep = (this.beep = new BeepListener(server));
      this.closers.beep = () => beep.close();
      return listenTcp(beep.server, host, port);
    });
    await this.openHttp(
      'http',
      httpFront(() => ({
        checker: server.services.checker,
        limiter: server.limiter,
        proxies: server.settings.proxies,
        corsOrigins: server.config.corsOrigins,
        counters: server.counters,
        zones: server.services.zones,
        onError: this.onError,
      })),
    );
    await this.openHttp(
      'admin',
      adminRoutes(() => server.unready, this.readings()),
    );
  }

  /** The admin port goes last, so that `/readyz` can say "stopping" while the others drain. */
  async close(): Promise<void> {
    const { admin, ...others } = this.closers;
    await Promise.all(Object.values(others).map((close) => close()));
    await admin?.();
  }

  private readonly onError = (error: unknown): void =>
    this.server.log.error(describeBug(error), 'a request failed');

  private async bind(name: Listener, open: (host: string, port: number) => Promise<number>): Promise<void> {
    const address = this.server.config[name];
    if (address !== 'off') this.addresses[name] = await bindListener(name, address, open);
  }

  private openHttp(name: Listener, listener: RequestListener): Promise<void> {
    return this.bind(name, (host, port) => {
      const http = createHttpServer(listener);
      this.closers[name] = () => closeHttpServer(http);
      return listenTcp(http, host, port);
    });
  }

  private async openUdp(host: string, port: number): Promise<number> {
    const { server } = this;
    const { engine, workers, dialect, details, db, upstream, cacheSize } = server.config;
    const { registryTypes } = server.service;
    const handler = {
      dialect,
      registryTypes,
      details: details && !!db,
      forwards: !!upstream,
      cacheBytes: cacheSize,
    };
    const pool = new UdpPool(
      { host, port, engine, workers, handler, limiter: server.settings.accounts },
      {
        dataset: () => server.dataset,
        policy: () => server.limiter.policy,
        answer: (request) => this.slices.run(() => this.answerSlowly(request)),
        onError: this.onError,
        onCrash(error) {
          server.counters[COUNTER.restarts.udp]++;
          server.log.error(describeBug(error), 'a UDP thread crashed, and is started again');
        },
      },
    );
    this.udp = pool;
    this.closers.lwz = () => pool.close();
    if (pool.engine !== engine && pool.engine === 'dgram')
      server.log.warn('the native add-on is not built; using the dgram engine');
    if (pool.engine === 'dgram' && workers > 1) server.log.warn('the dgram engine runs one worker');
    await pool.start();
    return pool.port;
  }

  private answerSlowly(request: SlowRequest): Promise<Outcome> {
    const { service, dataset, config } = this.server;
    return answerGenerally(request, { service, dataset, forwards: !!config.upstream }).catch((error) => {
      this.onError(error);
      return { maxLength: request.terms.maxLength, cost: 0, notice: NOTICES.internal };
    });
  }

  private readings(): Readings {
    const { server } = this;
    const { feed, link } = server.services;
    return {
      counters: () => [server.counters, ...(this.udp?.counters ?? [])],
      engine: () => this.udp?.engine,
      kernelDrops: async () => (this.udp ? kernelDrops(this.udp.port) : 0),
      gauges: () => ({
        ready: Number(!server.unready),
        index_names: server.dataset ? server.dataset.names.size + server.dataset.reserved.size : 0,
        index_bytes: server.dataset?.byteLength ?? 0,
        zones: server.dataset?.zones.length ?? 0,
        data_age_seconds: feed.asOf === undefined ? undefined : (Date.now() - feed.asOf) / 1000,
        skipped_lines: feed.skipped,
        beep_connections: this.beep?.connections ?? 0,
        upstream_up: link && Number(link.up),
        resident_memory_bytes: process.memoryUsage.rss(),
      }),
    };
  }
}
