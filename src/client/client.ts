import { inspect } from 'node:util';
import { toCheckResult, type CheckResult } from '../core/check-result.js';
import { AbortError, ConfigError, RefusedError, TimeoutError } from '../core/errors.js';
import { parseName } from '../core/names/name.js';
import { REASONS } from '../core/reasons.js';
import { invalidName, syntaxVerdict, verdictOf } from '../core/verdict.js';
import { isQuery, writeQuery, type Query } from '../protocol/dreg/queries.js';
import { writeLookup, writeRequest } from '../protocol/iris/request.js';
import { parseIrisUri } from '../protocol/iris/uri.js';
import { parseXml } from '../protocol/xml/parse.js';
import { authoritiesIn, readAnswers, type Answer } from './answers.js';
import { Batcher } from './batcher.js';
import type { Errand } from './failover.js';
import {
  checkCallOptions,
  checkOptions,
  DEFAULT_SERVER,
  toRouteOptions,
  toTarget,
  wholeNumber,
  type CallOptions,
  type ClientOptions,
} from './options.js';
import { followReferrals, type Lead } from './referrals.js';
import { ServerFinder } from './resolver.js';
import { Route, type RouteOptions } from './route.js';

export interface CheckOptions extends CallOptions {
  /** With false, the server asks no upstream, and gives its quick estimate. */
  confirm?: boolean;
}

export interface QueryOptions extends CallOptions {
  /** Follows entity references and search continuations. The servers they lead to get no client certificate. */
  follow?: boolean;
}

/** An answer, with the XML of the first response. `error` can only be `nameNotFound`: the others are thrown. */
export type Response = Answer & { xml: string };

/** What ends a call. */
type Bounds = Omit<Errand, 'heard'>;

const NOT_A_STRING = invalidName('bad-syntax', `${REASONS.invalid['bad-syntax']}: not a string`);

/** A client of one IRIS service. It holds nothing open that would keep the process alive. */
export class Client {
  private readonly options: RouteOptions;
  private readonly timeout: number;
  private readonly finder: ServerFinder;
  private readonly route: Route;
  /** One for the calls that may ask an upstream, and one for those that may not. */
  private readonly batchers: Batcher[];
  private readonly calls = new Set<AbortController>();
  private closed = false;

  constructor(options: ClientOptions = {}) {
    checkOptions(options);
    const targets = [options.server ?? DEFAULT_SERVER].flat().map((server) => toTarget(server, 'lwz'));
    if (targets.length === 0) throw new ConfigError('server is an empty list');
    this.options = toRouteOptions(options);
    this.timeout = wholeNumber('timeout', options.timeout ?? 5000, 1);
    this.finder = new ServerFinder(options.nameServers);
    this.route = new Route(
      targets,
      options.beep ? toTarget(options.beep, 'beep') : undefined,
      this.finder,
      this.options,
    );
    this.batchers = [false, true].map((isEstimate) => new Batcher(this.route, isEstimate));
  }

  /** One result for each name, in order. A failure makes a name `unknown`; only an abort rejects. */
  async check(names: readonly string[], options: CheckOptions = {}): Promise<CheckResult[]> {
    const { confirm = true } = checkCallOptions(options);
    if (typeof confirm !== 'boolean') throw new ConfigError('confirm must be true or false');
    if (!Array.isArray(names)) throw new ConfigError('check takes an array of names');
    const items = Array.from(names as unknown[]);
    const parsed = items.map((item) => (typeof item === 'string' ? parseName(item) : undefined));
    const valid = parsed.filter((name) => typeof name === 'object').map(({ ascii }) => ascii);
    const verdicts = await this.within(options, async (bounds) => {
      const found = await this.batchers[Number(!confirm)].check(valid, bounds);
      if (bounds.signal.reason instanceof AbortError) throw bounds.signal.reason;
      return found;
    });
    let next = 0;
    return items.map((item, position) => {
      const name = parsed[position];
      if (name === undefined) return toCheckResult(inspect(item, { depth: 0 }), NOT_A_STRING);
      const verdict = typeof name === 'object' ? verdicts[next++] : verdictOf(syntaxVerdict(name));
      return toCheckResult(item as string, verdict);
    });
  }

  /** Looks an entity up, in dreg1 unless `registryType` says otherwise. */
  async lookup(
    entityClass: string,
    entityName: string,
    options: QueryOptions & { registryType?: string } = {},
  ): Promise<Response> {
    const registryType = checkCallOptions(options).registryType ?? 'dreg1';
    if ([registryType, entityClass, entityName].some((part) => typeof part !== 'string'))
      throw new ConfigError('lookup takes an entity class, a name and a registry type as strings');
    return this.query(writeLookup({ registryType, entityClass, entityName }), options);
  }

  /** Runs one of the six dreg1 searches. */
  async search(query: Query, options: QueryOptions = {}): Promise<Response> {
    if (!isQuery(query))
      throw new ConfigError("search takes a query, such as { kind: 'findDomainsByName', ... }");
    return this.query(writeQuery(query), checkCallOptions(options));
  }

  /** Aborts the calls under way. */
  async close(): Promise<void> {
    this.closed = true;
    for (const call of this.calls) call.abort(new AbortError('the client was closed'));
    this.finder.cancel();
    await this.route.close();
  }

  private query(searchSet: string, options: QueryOptions): Promise<Response> {
    return this.within(options, async (bounds) => {
      const response = await ask(this.route, searchSet, bounds);
      const { error, referrals, xml } = response;
      if (error && error.code !== 'nameNotFound') {
        throw new RefusedError(error.code, error.explanation ?? error.unsupportedLanguages?.join(', '));
      }
      if (!options.follow || referrals.length === 0) return response;
      const own = await this.authorities(bounds);
      const follow = (lead: Lead): Promise<Answer> =>
        own.includes(lead.authority.toLowerCase())
          ? ask(this.route, lead.searchSet, bounds)
          : this.askElsewhere(lead, bounds);
      return { ...(await followReferrals(response, follow)), xml };
    });
  }

  /** The authorities that this service answers to, which need no resolving. */
  private async authorities(bounds: Bounds): Promise<string[]> {
    const identity = writeLookup({ registryType: 'dreg1', entityClass: 'iris', entityName: 'id' });
    const listed = authoritiesIn(await ask(this.route, identity, bounds));
    return ['', ...listed.map((authority) => authority.toLowerCase())];
  }

  /** Keeps the demand for TLS and the trusted roots, and leaves the credentials behind. */
  private async askElsewhere(
    { registryType, resolution, authority, searchSet }: Lead,
    bounds: Bounds,
  ): Promise<Answer> {
    const target = parseIrisUri(`iris:${registryType}/${resolution}/${authority}`);
    const tls = this.options.tls && { ca: this.options.tls.ca };
    const route = new Route([target], undefined, this.finder, { ...this.options, authority: undefined, tls });
    try {
      return await ask(route, searchSet, bounds);
    } finally {
      await route.close();
    }
  }

  /** Runs `work` with a signal that fires at the deadline, on the caller's signal, and on `close`. */
  private async within<T>(
    { signal, timeout = this.timeout }: CallOptions,
    work: (bounds: Bounds) => Promise<T>,
  ): Promise<T> {
    const aborted = (): AbortError => new AbortError('the call was aborted', { cause: signal?.reason });
    if (this.closed) throw new AbortError('the client was closed');
    if (signal?.aborted) throw aborted();
    const call = new AbortController();
    const onAbort = (): void => call.abort(aborted());
    const timer = setTimeout(
      () => call.abort(new TimeoutError(`no answer within ${timeout} ms`)),
      wholeNumber('timeout', timeout, 1),
    );
    signal?.addEventListener('abort', onAbort);
    this.calls.add(call);
    try {
      return await work({ signal: call.signal, deadline: performance.now() + timeout });
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
      this.calls.delete(call);
    }
  }
}

async function ask(route: Route, searchSet: string, bounds: Bounds): Promise<Response> {
  const request = writeRequest([searchSet]);
  const read = (xml: string): Response => ({ ...readAnswers(parseXml(xml), 1)[0], xml });
  const errand = { ...bounds, heard: [] };
  return route.beepFirst
    ? route.overBeep(request, read, errand)
    : route.request(request, read, errand, false);
}
