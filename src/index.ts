import type { ServerOptions } from './server/config/schema.js';
import type { RunningServer } from './server/running.js';

export * from './client/exports.js';
export { ChangeError, DataError, ListenError, StoreError } from './core/errors.js';
export type { Change, ChangeResult, Reservation } from './store/live/change.js';
export type { ModuleChecker, ModuleResult, UpstreamModule } from './upstream/module/contract.js';
export type { RunningServer, ServerOptions };

/** Starts a server in this process, and resolves once it is ready. Its code is loaded only now. */
export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const [{ parseConfig }, { Server }] = await Promise.all([
    import('./server/config/schema.js'),
    import('./server/server.js'),
  ]);
  const server = new Server(parseConfig(options));
  await server.start();
  return {
    addresses: server.addresses,
    reload: async (next = { ...options, force: false }) =>
      server.reload(() => {
        options = next;
        return parseConfig(next);
      }),
    apply: (changes) => server.apply(changes),
    close: () => server.close(),
  };
}
