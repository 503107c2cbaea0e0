import type { Log } from '../../core/log.js';
import type { Front } from '../../fronts/front.js';
import { HttpListener } from '../../fronts/http/http-listener.js';
import type { HttpReply } from '../../fronts/http/reply.js';
import type { Config } from '../config/schema.js';
import { ACCEPT_PATH, answerAccept, type AcceptTarget } from './accept.js';
import { answerChanges, type ChangeTarget } from './changes.js';
import type { Exposition } from './exposition.js';
import { whyNotLoaded, whyNotReady, type ServerState } from './state.js';
import { answerWrite } from './writes.js';

const isWrite = (path: string): boolean => path === '/v1/changes' || ACCEPT_PATH.test(path);
const probe = (reason: string | undefined, word: string): [number, string] =>
  reason ? [503, `${reason}\n`] : [200, `${word}\n`];

/** The probes, the metrics, and with a token what changes something. */
export function createAdminFront(
  state: () => ServerState,
  target: ChangeTarget & AcceptTarget & { readonly config: Config; readonly log: Log },
): Front {
  // prom-client takes a while to load, and the first answer need not wait for it.
  let exposition: Promise<Exposition> | undefined;

  async function answer(path: string): Promise<[status: number, body: string, type?: string]> {
    if (path === '/healthz') return [200, 'ok\n'];
    if (path === '/loadedz') return probe(whyNotLoaded(state()), 'loaded');
    if (path === '/readyz') return probe(whyNotReady(state()), 'ready');
    if (isWrite(path)) return [404, 'changes are off: set write-token\n'];
    if (path !== '/metrics') return [404, 'try /healthz, /loadedz, /readyz or /metrics\n'];
    exposition ??= import('./exposition.js').then(({ createExposition }) => createExposition(state));
    const metrics = await exposition;
    return [200, await metrics.render(), metrics.contentType];
  }

  return new HttpListener((request, response) => {
    const [path] = (request.url ?? '').split('?');
    const token = isWrite(path) && target.config.writeToken;
    if (token) {
      const write = (): Promise<HttpReply> =>
        ACCEPT_PATH.test(path) ? answerAccept(path, target) : answerChanges(request, target);
      return void answerWrite(request, token, target.log, write).then(({ status, type, body, headers }) =>
        response
          .writeHead(status, {
            'content-type': type,
            'content-length': Buffer.byteLength(body),
            'x-content-type-options': 'nosniff',
            ...headers,
          })
          .end(body),
      );
    }
    answer(path).then(
      ([status, body, type = 'text/plain; charset=utf-8']) =>
        response.writeHead(status, { 'content-type': type }).end(body),
      () => response.writeHead(500).end(),
    );
  });
}
