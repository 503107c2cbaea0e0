import type { RequestListener } from 'node:http';
import type { Readings, Exposition } from '../metrics/exposition.js';

/** `/healthz`, `/readyz` and `/metrics`. `unready` says why answers cannot be trusted, if they cannot. */
export function adminRoutes(unready: () => string | undefined, readings: Readings): RequestListener {
  // prom-client takes a while to load, and the first answer need not wait for it.
  let exposition: Promise<Exposition> | undefined;

  async function answer(path: string): Promise<[status: number, body: string, type?: string]> {
    if (path === '/healthz') return [200, 'ok\n'];
    if (path === '/readyz') {
      const reason = unready();
      return reason ? [503, `${reason}\n`] : [200, 'ready\n'];
    }
    if (path !== '/metrics') return [404, 'try /healthz, /readyz or /metrics\n'];
    exposition ??= import('../metrics/exposition.js').then(({ createExposition }) =>
      createExposition(readings),
    );
    const metrics = await exposition;
    return [200, await metrics.render(), metrics.contentType];
  }

  return (request, response) => {
    answer((request.url ?? '').split('?')[0]).then(
      ([status, body, type = 'text/plain; charset=utf-8']) =>
        response.writeHead(status, { 'content-type': type }).end(body),
      () => response.writeHead(500).end(),
    );
  };
}
