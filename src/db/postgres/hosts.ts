import { StoreError } from '../../core/errors.js';
import type { OpenMode } from '../database.js';
import type { Connection, Server } from './connection.js';
import type { Dialer } from './dialer.js';
import { reasonOf } from './errors.js';
import type { Host, Target } from './url.js';
import { watch } from './watchdog.js';

/** Why a server is not what each value of `target_session_attrs` asks for. */
const OBJECTIONS: Record<Target, (server: Server) => string | false> = {
  any: () => false,
  'prefer-standby': () => false,
  'read-write': ({ standby, readOnly }) =>
    standby ? 'the server is a standby (name the primary in the URL)' : readOnly && 'the server is read-only',
  'read-only': ({ readOnly }) => !readOnly && 'the server is not read-only',
  primary: ({ standby }) => standby && 'the server is a standby (name the primary in the URL)',
  standby: ({ standby }) => !standby && 'the server is not a standby',
};

/** Chooses among the hosts of a URL. */
export class Hosts {
  private readonly all: Host[];
  private readonly target: Target;

  constructor(
    private readonly dialer: Dialer,
    mode: OpenMode,
  ) {
    const { hosts, shuffled, target, label } = dialer.settings;
    if (mode !== 'read' && (target === 'standby' || target === 'read-only'))
      throw new StoreError(`${label}: target_session_attrs=${target} allows no writing (use prefer-standby)`);
    this.target = mode === 'read' ? target : 'read-write';
    this.all = hosts
      .map((host) => ({ host, rank: shuffled ? Math.random() : 0 }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ host }) => host);
  }

  fits(server: Server): boolean {
    return !OBJECTIONS[this.target](server);
  }

  isPreferred(server: Server): boolean {
    return this.target !== 'prefer-standby' || server.standby;
  }

  /** Connects to the first host that fits, with a watchdog. The host in use goes before the others. */
  async connect(inUse?: Host): Promise<Connection> {
    const others = this.all.filter((host) => host !== inUse);
    const connection = await this.search(inUse ? [inUse, ...others] : others, inUse);
    watch(connection, this.dialer);
    return connection;
  }

  /** A server on another host that fits, and that passes a test. */
  async findOther(
    inUse: Host,
    passes: (connection: Connection) => Promise<boolean>,
  ): Promise<Server | undefined> {
    const others = this.all.filter((host) => host !== inUse);
    const connection = await this.search(others, undefined, passes).catch(() => undefined);
    connection?.end();
    return connection?.server;
  }

  private async search(
    hosts: Host[],
    inUse: Host | undefined,
    passes?: (connection: Connection) => Promise<boolean>,
  ): Promise<Connection> {
    const reasons: string[] = [];
    let fallback: Connection | undefined;
    let cause: unknown;
    for (const host of hosts) {
      let connection: Connection | undefined;
      try {
        connection = await this.dialer.dial(host);
        const objection = OBJECTIONS[this.target](connection.server);
        if (objection) throw new Error(objection);
        if (passes && !(await passes(connection))) throw new Error('the server is no better');
      } catch (error) {
        connection?.end();
        cause = error;
        reasons.push((hosts.length > 1 ? `${host.name}:${host.port}: ` : '') + reasonOf(error));
        continue;
      }
      if (host === inUse || this.isPreferred(connection.server)) {
        fallback?.end();
        return connection;
      }
      if (fallback) connection.end();
      else fallback = connection;
    }
    if (!fallback) throw new Error(reasons.join('; '), { cause });
    return fallback;
  }
}
