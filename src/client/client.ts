import { toCheckResult, type CheckResult } from '../core/check-result.js';
import { AbortError, ConfigError, RefusedError, TimeoutError } from '../core/errors.js';
import { parseName } from '../core/names/name.js';
import { syntaxVerdict, verdictOf } from '../core/verdict.js';
import { writeQuery, type Query } from '../protocol/dreg/queries.js';
import { writeLookup, writeRequest } from '../protocol/iris/request.js';
import { parseIrisUri } from '../protocol/iris/uri.js';
import { parseXml } from '../protocol/xml/parse.js';
import { authoritiesIn, readAnswers, type Answer } from './answers.js';
import { Batcher } from './batcher.js';
import {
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
    this.batchers = [false, true].map(
      (isEstimate) => new Batcher(this.route, this.options.concurrency, isEstimate),
    );
  }

  /** One result for each name, in order. A failure makes a name `unknown`; only an abort rejects. */
  async check(names: readonly string[], options: CheckOptions = {}): Promise<CheckResult[]> {
    const { confirm = true } = options;
    if (typeof confirm !== 'boolean') throw new ConfigError('confirm must be true or false');
    if (!Array.isArray(names)) throw new ConfigError('check takes an array of names');
    const parsed = (names as string[]).map(parseName);
    const valid = parsed.filter((name) => typeof name === 'object').map(({ ascii }) => ascii);
    const verdicts = await this.within(options, async (signal) => {
      const found = await this.batchers[Number(!confirm)].check(valid, signal);
      if (signal.reason instanceof AbortError) throw signal.reason;
      return found;
    });
    let next = 0;
    return parsed.map((name, position) =>
      toCheckResult(
        (names as string[])[position],
        typeof name === 'object' ? verdicts[next++] : verdictOf(syntaxVerdict(name)),
      ),
    );
  }

  /** Looks an entity up, in dreg1 unless `registryType` says otherwise. */
  lookup(
    entityClass: string,
    entityName: string,
    options: QueryOptions & { registryType?: string } = {},
  ): Promise<Response> {
    return this.query(
      writeLookup({ registryType: options.registryType ?? 'dreg1', entityClass, entityName }),
      options,
    );
  }

  /** Runs one of the six dreg1 searches. */
  search(query: Query, options: QueryOptions = {}): Promise<Response> {
    return this.query(writeQuery(query), options);
  }

  /** Aborts the calls under way. */
  async close(): Promise<void> {
    this.closed = true;
    for (const call of this.calls) call.abort(new AbortError('the client was closed'));
    this.finder.cancel();
    await this.route.close();
  }

  private query(searchSet: string, options: QueryOptions): Promise<Response> {
    return this.within(options, async (signal) => {
      const response = await ask(this.route, searchSet, signal);
      const { error, referrals, xml } = response;
      if (error && error.code !== 'nameNotFound') {
        throw new RefusedError(error.code, error.explanation ?? error.unsupportedLanguages?.join(', '));
      }
      if (!options.follow || referrals.length === 0) return response;
      const own = await this.authorities(signal);
      const follow = (lead: Lead): Promise<Answer> =>
        own.includes(lead.authority.toLowerCase())
          ? ask(this.route, lead.searchSet, signal)
          : this.askElsewhere(lead, signal);
      return { ...(await followReferrals(response, follow)), xml };
    });
  }

  /** The authorities that this service answers to, which need no resolving. */
  private async authorities(signal: AbortSignal): Promise<string[]> {
    const identity = writeLookup({ registryType: 'dreg1', entityClass: 'iris', entityName: 'id' });
    const listed = authoritiesIn(await ask(this.route, identity, signal));
    return ['', ...listed.map((authority) => authority.toLowerCase())];
  }

  /** Keeps the demand for TLS and the trusted roots, and leaves the credentials behind. */
  private async askElsewhere(
    { registryType, resolution, authority, searchSet }: Lead,
    signal: AbortSignal,
  ): Promise<Answer> {
    const target = parseIrisUri(`iris:${registryType}/${resolution}/${authority}`);
    const tls = this.options.tls && { ca: this.options.tls.ca };
    const route = new Route([target], undefined, this.finder, { ...this.options, authority: undefined, tls });
    try {
      return await ask(route, searchSet, signal);
    } finally {
      await route.close();
    }
  }

  /** Runs `work` with a signal that fires at the deadline, on the caller's signal, and on `close`. */
  private async within<T>(
    { signal, timeout = this.timeout }: CallOptions,
    work: (signal: AbortSignal) => Promise<T>,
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
      return await work(call.signal);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
      this.calls.delete(call);
    }
  }
}

async function ask(route: Route, searchSet: string, signal: AbortSignal): Promise<Response> {
  const request = writeRequest([searchSet]);
  const read = (xml: string): Response => ({ ...readAnswers(parseXml(xml), 1)[0], xml });
  if (!route.beepFirst) return route.request(request, read, signal, false);
  return route.overBeep(request, read, signal);
}
