import { authoritiesIn, readAnswers, type Answer } from '../../client/answers.js';
import type { TlsSettings } from '../../client/beep-connection.js';
import { BeepTransport } from '../../client/beep-transport.js';
import { Candidates } from '../../client/candidates.js';
import { ServerFinder } from '../../client/resolver.js';
import { ConnectionError, messageOf, TimeoutError } from '../../core/errors.js';
import { DCHKD_NS, type RegistryType } from '../../protocol/iris/namespaces.js';
import { writeLookup, writeRequest } from '../../protocol/iris/request.js';
import type { IrisUri } from '../../protocol/iris/uri.js';
import { LIMITS } from '../../core/limits.js';
import { toAscii } from '../../core/names/name.js';
import { parseXml } from '../../protocol/xml/parse.js';
import { LwzLinkTransport, type Connection, type LinkTransport } from './lwz.js';

export interface LinkOptions {
  uri: IrisUri;
  timeoutMs: number;
  /** Roots to trust. The link never has credentials, so the sibling treats it as anonymous. */
  tls?: Pick<TlsSettings, 'ca'>;
  /** Hears when the connection fails, and with no problem, when it works again. */
  onProblem(problem: string | undefined): void;
  /** It has said which zones it serves. */
  onZones(): void;
}

const CHANNELS = 4;
const FRESH = `<fresh xmlns="${DCHKD_NS}"/>`;
const MIN_BACKOFF_MS = 50;
const MAX_BACKOFF_MS = 2000;
/** Asking who the sibling is also keeps the connection from idling out. */
const REFRESH_MS = 30_000;

/** The kept-open connection to the sibling. While it is down, queries fail at once. */
export class SiblingLink {
  registryTypes: readonly RegistryType[] = [];
  /** The zones that the sibling says it serves. */
  zones: ReadonlySet<string> = new Set();

  private readonly finder = new ServerFinder();
  private readonly transport: LinkTransport;
  /** A BEEP channel answers in order, so fresh checks have a connection of their own. It is made when one needs it. */
  private readonly checkouts: BeepTransport | undefined;
  private connection: Connection | undefined;
  private readonly inFlight = new Map<string, Promise<Answer>>();
  private ready: boolean | undefined;
  private timer: NodeJS.Timeout | undefined;
  private backoff = MIN_BACKOFF_MS;
  private closed = false;

  constructor(private readonly options: LinkOptions) {
    const { uri, tls, timeoutMs } = options;
    const candidates = new Candidates(() => this.finder.find({ ...uri, transport: 'beep' }, 'beep'));
    this.transport =
      uri.transport === 'lwz'
        ? new LwzLinkTransport(uri, this.finder, timeoutMs)
        : new BeepTransport(candidates, { tls, channels: CHANNELS });
    if (uri.transport !== 'lwz') this.checkouts = new BeepTransport(candidates, { tls, channels: CHANNELS });
  }

  /** Records and the results of searches do not fit datagrams. */
  get forwardsDreg(): boolean {
    return this.options.uri.transport !== 'lwz';
  }

  get up(): boolean {
    return this.ready === true && this.connection?.open === true;
  }

  /** Resolves after the first try, whatever came of it, and goes on by itself from there. */
  async maintain(): Promise<void> {
    clearTimeout(this.timer);
    let delay = REFRESH_MS;
    try {
      const known = this.connection?.open ? this.connection : undefined;
      if (!known && this.ready) this.report('the connection ended');
      const connection = known ?? (await this.transport.connection());
      this.connection = connection;
      await this.identify(connection);
      if (!known) void connection.ended.then(() => this.schedule(MIN_BACKOFF_MS));
      // It may still be loading.
      if (this.zones.size === 0) delay = MAX_BACKOFF_MS;
      this.backoff = MIN_BACKOFF_MS;
      this.report(undefined);
    } catch (error) {
      this.connection?.destroy();
      this.report(messageOf(error));
      // Jitter keeps a fleet from reconnecting in step.
      delay = this.backoff * (0.5 + Math.random() / 2);
      this.backoff = Math.min(2 * this.backoff, MAX_BACKOFF_MS);
    }
    this.schedule(delay);
  }

  /** Sends one search set. Identical ones under way share a query. */
  ask(searchSet: string): Promise<Answer> {
    const shared = this.inFlight.get(searchSet);
    if (shared) return shared;
    if (!this.up || !this.connection) return Promise.reject(new ConnectionError('it is down'));
    if (this.inFlight.size >= LIMITS.upstreamPending)
      return Promise.reject(new ConnectionError('too much is pending'));
    const query = this.send(this.connection, searchSet).finally(() => this.inFlight.delete(searchSet));
    this.inFlight.set(searchSet, query);
    return query;
  }

  /** Sends one search set with the control that passes the server's caches. It shares no query. */
  async askFresh(searchSet: string): Promise<Answer> {
    const connection = (await this.checkouts?.connection()) ?? this.connection;
    if (!connection) throw new ConnectionError('it is down');
    return this.send(connection, searchSet, FRESH);
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    this.finder.cancel();
    await Promise.all([this.transport.close(), this.checkouts?.close()]);
  }

  private schedule(delay: number): void {
    clearTimeout(this.timer);
    if (!this.closed) this.timer = setTimeout(() => void this.maintain(), delay).unref();
  }

  private report(problem: string | undefined): void {
    const wasFailing = this.ready === false;
    const isFailing = problem !== undefined;
    if (isFailing !== wasFailing && !this.closed) this.options.onProblem(problem);
    this.ready = !isFailing;
  }

  private async identify(connection: Connection): Promise<void> {
    const { registryTypes } = connection;
    if (registryTypes.length === 0) throw new ConnectionError('it offers neither dchk1 nor dreg1');
    const identity = writeLookup({ registryType: registryTypes[0], entityClass: 'iris', entityName: 'id' });
    const listed = authoritiesIn(await this.send(connection, identity));
    // A server must list the authority that it was asked as. With a port, that is a machine and no zone.
    const { host, port } = this.options.uri;
    this.zones = new Set(
      listed.flatMap((authority) => toAscii(authority) ?? []).filter((zone) => !port || zone !== host),
    );
    this.registryTypes = registryTypes;
    if (!this.closed) this.options.onZones();
  }

  private async send(connection: Connection, searchSet: string, control?: string): Promise<Answer> {
    const deadline = new AbortController();
    const timer = setTimeout(
      () => deadline.abort(new TimeoutError('it did not answer in time')),
      this.options.timeoutMs,
    );
    try {
      return readAnswers(
        parseXml(await connection.requestWithin(writeRequest([searchSet], control), deadline.signal)),
        1,
      )[0];
    } finally {
      clearTimeout(timer);
    }
  }
}
