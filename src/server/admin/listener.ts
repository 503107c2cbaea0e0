import type { IncomingMessage } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { DchkdError } from '../../core/errors.js';
import { describeBug, type Log } from '../../core/log.js';
import { SerialQueue } from '../../core/steps.js';
import type { Listener } from '../../listeners/listener.js';
import { HttpServer } from '../../listeners/http/server.js';
import { HttpError, json, type HttpReply } from '../../listeners/http/reply.js';
import type { Services } from '../services.js';
import type { Settings } from '../settings.js';
import { ACCEPT_PATH, answerAccept, type AcceptTarget } from './accept.js';
import { authorizeRead, authorizeWrite } from './access.js';
import { answerChanges, type ChangeTarget } from './changes.js';
import { explain } from './explain.js';
import type { Exposition } from './exposition.js';
import { whyNotLoaded, whyStale, type ServerState } from './state.js';
import { readProblems, readStatus } from './status.js';

export interface AdminTarget extends ServerState, ChangeTarget, AcceptTarget {
  readonly settings: Settings;
  readonly services: Services | undefined;
  readonly log: Log;
  /** As SIGHUP does. */
  reload(): Promise<void>;
  summary(): { names: number };
  drain(isDraining: boolean): void;
}

type Route = (request: IncomingMessage, query: URLSearchParams) => HttpReply | Promise<HttpReply>;

const plain = (status: number, line: string): HttpReply => ({
  status,
  type: 'text/plain; charset=utf-8',
  body: `${line}\n`,
});
const probe = (reason: string | undefined, word: string): HttpReply =>
  plain(reason ? 503 : 200, reason ?? word);

function openRoutes(server: AdminTarget): Record<string, Route> {
  // prom-client takes a while to load, and the first answer need not wait for it.
  let exposition: Promise<Exposition> | undefined;
  // Anyone may ask, so there is at most one rendering in a turn of the event loop.
  const scrapes = new SerialQueue();
  return {
    '/healthz': () => plain(200, 'ok'),
    '/loadedz': () => probe(whyNotLoaded(server), 'loaded'),
    '/readyz': () => probe(whyNotLoaded(server) ?? whyStale(server), 'ready'),
    async '/metrics'() {
      exposition ??= import('./exposition.js').then(({ createExposition }) => createExposition(server));
      const metrics = await exposition;
      const body = await scrapes.run(() => setImmediate().then(() => metrics.render()));
      return { status: 200, type: metrics.contentType, body };
    },
  };
}

function readRoutes(server: AdminTarget): Record<string, Route> {
  // Each of these may walk through all names.
  const walks = new SerialQueue();
  return {
    '/v1/status': async () => json(200, await walks.run(() => readStatus(server))),
    '/v1/problems': async () => json(200, await readProblems(server)),
    '/v1/quotas': () => json(200, server.settings.limiter.usage.report(server.settings.limiter.policy)),
    async '/v1/explain'(_, query) {
      const name = query.get('name');
      const checker = server.services?.checker;
      if (!name || !checker) throw new HttpError(400, 'give the name to explain as name');
      return json(200, await explain(name, checker, server));
    },
  };
}

function writeRoutes(server: AdminTarget): Record<string, Route> {
  const drain = (draining: boolean): HttpReply => {
    server.drain(draining);
    return json(200, { draining });
  };
  return {
    '/v1/changes': (request) => answerChanges(request, server),
    '/v1/drain': () => drain(true),
    '/v1/undrain': () => drain(false),
    async '/v1/reload'(request) {
      // A reload may take longer than a connection may be idle.
      request.socket.setTimeout(0);
      try {
        await server.reload();
        return json(200, { reloaded: true, names: server.summary().names });
      } catch (error) {
        if (!(error instanceof DchkdError)) throw error;
        return json(409, { reloaded: false, error: error.message });
      }
    },
  };
}

/** The probes, the metrics, what an operator asks, and with a token what changes something. */
export function createAdminListener(server: AdminTarget): Listener {
  const open = new Map(Object.entries(openRoutes(server)));
  const reads = new Map(Object.entries(readRoutes(server)));
  const writes = new Map(Object.entries(writeRoutes(server)));

  async function answer(request: IncomingMessage): Promise<HttpReply> {
    const [path, ...rest] = (request.url ?? '').split('?');
    const write = ACCEPT_PATH.test(path)
      ? (): Promise<HttpReply> => answerAccept(path, server)
      : writes.get(path);
    const { writeToken } = server.settings.config;
    if (write && !writeToken) return plain(404, 'changes are off: set write-token');
    if (write && writeToken) authorizeWrite(request, writeToken);
    if (reads.has(path)) authorizeRead(request, server.settings.config);
    const route = write ?? reads.get(path) ?? open.get(path);
    return route
      ? route(request, new URLSearchParams(rest.join('?')))
      : plain(404, `try ${[...open.keys(), ...reads.keys()].join(', ')}`);
  }

  function explainFailure(error: unknown): HttpReply {
    if (error instanceof HttpError)
      return { ...json(error.status, { error: error.message }), headers: error.headers };
    if (error instanceof DchkdError)
      return { ...json(503, { error: error.message }), headers: { 'retry-after': '1' } };
    server.log.error(describeBug(error), 'a request failed');
    return json(500, { error: 'internal error' });
  }

  return new HttpServer((request, response) => {
    void answer(request)
      .catch(explainFailure)
      .then(({ status, type, body, headers }) =>
        response
          .writeHead(status, {
            'content-type': type,
            'content-length': Buffer.byteLength(body),
            'x-content-type-options': 'nosniff',
            ...headers,
          })
          .end(body),
      );
  });
}
