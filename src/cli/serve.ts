import { relative } from 'node:path';
import { ConfigSource } from '../server/config/load.js';
import type { Config } from '../server/config/schema.js';
import { Server } from '../server/server.js';
import { showProgress, showStatus } from './terminal.js';

function reachable(address: string | undefined): string | undefined {
  return address?.replace(/^0\.0\.0\.0|^\[::\]/, '127.0.0.1');
}

const LAST_LINES_MS = 1000;
/** With fewer, the start leaves too little behind to be worth a pause. */
const MANY_ZONES = 100;

/** Most objects made at the start survive, so V8 grows its young generation by 30 MB. Only this call shrinks it at once. */
async function giveMemoryBack(): Promise<void> {
  if (!process.features.inspector) return;
  const session = new (await import('node:inspector/promises')).Session();
  session.connect();
  await session.post('HeapProfiler.collectGarbage');
  session.disconnect();
}

/** For a person, who has no use for a line of JSON. */
function greet(server: Server): void {
  const page = reachable(server.addresses.http);
  const command = suggestion(server);
  const lines = ['dchkd is ready.', page && `Search at http://${page}/`, command && `Or try: ${command}`];
  process.stderr.write(`\n${lines.filter(Boolean).join('\n  ')}\n\n`);
}

/** A first command for whoever has just started the server. */
function suggestion({ addresses, dataset }: Server): string | undefined {
  const zone = dataset?.zones.names[0];
  const server = reachable(addresses.lwz);
  const command = process.env.npm_lifecycle_event ? `node ${relative('.', process.argv[1])}` : 'dchkd';
  return zone && server && `${command} check tea.${zone} my-idea.${zone} --server ${server}`;
}

export async function serve(
  files: string[],
  { zone, checkConfig, ...flags }: Record<string, unknown>,
): Promise<void> {
  const given = { ...flags, zones: zone, files: files.length > 0 ? files : undefined };
  const source = new ConfigSource(given);
  const config = source.load();
  if (checkConfig) return (await import('./check-config.js')).checkConfig(config);

  const server = new Server(config, process.stderr.isTTY ? showProgress : undefined);
  server.reread = (context): Promise<Config> => source.reload(context);
  // The server logs a failed reload itself.
  process.on(
    'SIGHUP',
    () =>
      void server
        .reload()
        .catch(() => undefined)
        .finally(() => showStatus('')),
  );
  let stopped = false;
  for (const signal of ['SIGTERM', 'SIGINT']) {
    // Once: a second signal ends the process without draining.
    process.once(signal, () => {
      stopped = true;
      server.log.info({ signal }, 'stopping');
      void server.close().then(() => {
        server.log.info('stopped');
        // Log lines that nobody reads would keep the process alive.
        setTimeout(() => process.exit(), LAST_LINES_MS).unref();
      });
    });
  }
  try {
    await server.start();
  } catch (error) {
    if (!stopped) throw error;
  } finally {
    showStatus('');
  }
  if (stopped) return;
  if (server.loader.manager.served.length > MANY_ZONES) await giveMemoryBack();
  server.log.info(
    {
      ...server.addresses,
      engine: server.ports.listeners.lwz?.status?.().engine,
      ...server.summary(),
      try: suggestion(server),
    },
    'ready',
  );
  if (process.stderr.isTTY) greet(server);
}
