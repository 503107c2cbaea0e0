import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { ConfigSource } from '../../src/server/config/load.js';
import { parseConfig } from '../../src/server/config/schema.js';
import { Client } from '../../src/index.js';
import { Server } from '../../src/server/server.js';
import { later } from './cleanup.js';
import { CLI, run } from './commands.js';

export { CLI, later, run };

const ANY = '127.0.0.1:0';
export const ANY_PORTS = { lwz: ANY, beep: ANY, http: ANY, admin: ANY };

export const portOf = (address) => Number(address.split(':').at(-1));

export function client(options) {
  const made = new Client(options);
  later(() => made.close());
  return made;
}

function handles(addresses) {
  const asker = client(
    addresses.lwz
      ? { server: addresses.lwz, beep: addresses.beep }
      : { server: `iris.beep:dchk1//${addresses.beep}` },
  );
  const admin = (path) => fetch(`http://${addresses.admin}${path}`);
  return {
    ...addresses,
    client: asker,
    /** The availability of each name. */
    check: async (...names) => (await asker.check(names)).map(({ availability }) => availability),
    statuses: async (name) => (await asker.check([name]))[0].statuses,
    get: admin,
    async metric(sample) {
      const line = (await (await admin('/metrics')).text())
        .split('\n')
        .find((text) => text.startsWith(`dchkd_${sample} `));
      return line && Number(line.split(' ').at(-1));
    },
  };
}

/** A server in this process, on free loopback ports. */
export async function serve(options, onProgress?) {
  const configure = (changes = {}) =>
    parseConfig({ ...ANY_PORTS, logLevel: 'silent', ...options, ...changes });
  const server = new Server(configure(), onProgress);
  later(() => server.close());
  await server.start();
  return {
    ...handles(server.addresses),
    server,
    reload: (changes?) => server.reload(() => configure(changes)),
  };
}

/** The same, with a config file. */
export async function serveFile(config) {
  const server = new Server(new ConfigSource({ ...ANY_PORTS, logLevel: 'silent', config }, {}).load());
  later(() => server.close());
  await server.start();
  return { ...handles(server.addresses), server };
}

/** As `serve`, for a server that would go on polling: it stops with its test. */
export async function serveBriefly(options, onProgress?) {
  const served = await serve(options, onProgress);
  onTestFinished(() => served.server.close());
  return served;
}

/** `under` is a command that runs it, such as `prlimit`. */
export function start(args, { under = [], cli = CLI, ...options } = {}) {
  const [program, ...rest] = [...under, process.execPath, cli, ...args];
  const child = spawn(program, rest, options);
  later(() => child.kill('SIGKILL'));
  return child;
}

/** A server in a process of its own. */
export async function spawnServer(args, { ports = {}, ...options } = {}) {
  const child = start(
    [
      'serve',
      ...Object.entries({ ...ANY_PORTS, ...ports }).flatMap(([name, at]) => [`--${name}`, at]),
      ...args,
    ],
    options,
  );
  const log = [];
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  const { lwz, beep, http, admin } = await new Promise((resolve, reject) => {
    child.on('close', () => reject(new Error(errors)));
    createInterface(child.stdout).on('line', (line) => {
      log.push(JSON.parse(line));
      if (log.at(-1).msg === 'ready') resolve(log.at(-1));
    });
  });
  return { ...handles({ lwz, beep, http, admin }), child, log };
}

export async function finish(child, input = '') {
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  child.stdin.on('error', () => undefined).end(input);
  const [code] = await once(child, 'close');
  return { code, ...output };
}

/** Free for TCP and UDP, and below the ports that the system gives to other tests' sockets meanwhile. */
export async function freePort() {
  for (;;) {
    const port = randomInt(20_000, 32_768);
    const sockets = [createServer().listen(port, '127.0.0.1'), createSocket('udp4').bind(port, '127.0.0.1')];
    const outcomes = await Promise.allSettled(sockets.map((socket) => once(socket, 'listening')));
    await Promise.all(sockets.map((socket) => new Promise((resolve) => socket.close(resolve))));
    if (outcomes.every(({ status }) => status === 'fulfilled')) return port;
  }
}

/** Checks names over and over until stopped, and then gives every availability seen for each. */
export function keepChecking(server, names) {
  const seen = names.map(() => new Set());
  let going = true;
  const loop = (async () => {
    for (let round = 0; going && round < 100_000; round++)
      (await server.check(...names)).forEach((found, n) => seen[n].add(found));
  })();
  return async () => {
    going = false;
    await loop;
    return seen.map((set) => [...set].sort());
  };
}
