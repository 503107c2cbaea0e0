// Two primaries: a real Knot DNS, and one of our own that can misbehave. That one shares no code with what it tests.

import { execFile, spawn } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import dns from 'dns-packet';
import { onTestFinished, vi } from 'vitest';
import { file, rewrite } from './files.js';
import { freePort } from './server.js';
import { findTool } from './tools.js';

export const KEY = {
  name: 'xfr',
  algorithm: 'hmac-sha256',
  secret: Buffer.from('a key for the tests alone').toString('base64'),
};

/** `lines` follow the SOA. With `notify`, it tells that port of changes. */
export async function knotPrimary(
  lines,
  { serial = 1, timers = '3600 600 86400', notify, key = KEY, settings = [] } = {},
) {
  const [home, port, zonePath] = [file('knot'), await freePort(), file('test.zone')];
  mkdirSync(home);
  const write = (records, number) =>
    rewrite(
      zonePath,
      `$ORIGIN test.\n$TTL 60\n@ SOA a.example. b.example. ${number} ${timers} 60\n@ NS a.example.\n${records.join('\n')}\n`,
    );
  const config = file(
    'knot.conf',
    `server:
  rundir: ${home}
  listen: 127.0.0.1@${port}
  udp-workers: 1
  tcp-workers: 1
  background-workers: 1
log:
  - target: ${join(home, 'log')}
    any: info
database:
  storage: ${home}
key:
  - id: ${key.name}
    algorithm: ${key.algorithm}
    secret: ${key.secret}
remote:
  - id: dchkd
    address: 127.0.0.1@${notify ?? port}
    key: ${key.name}
acl:
  - id: local
    address: 127.0.0.1
    key: ${key.name}
    action: transfer
zone:
  - domain: test
    file: ${zonePath}
    acl: local
    zonefile-sync: -1
${[...(notify ? ['notify: dchkd'] : []), ...(settings.length > 0 ? settings : ['zonefile-load: difference'])].map((line) => `    ${line}\n`).join('')}`,
  );
  const control = (...words) => promisify(execFile)(findTool('knotc'), ['-c', config, '-b', ...words]);
  let child;
  async function start() {
    child = spawn(findTool('knotd'), ['-c', config], { stdio: 'ignore' });
    await vi.waitUntil(() => control('zone-read', 'test', '@', 'SOA').catch(() => false), 60_000);
  }
  const kill = async () => child.kill('SIGKILL') && (await once(child, 'exit'));
  onTestFinished(kill);
  write(lines, serial);
  await start();
  return {
    address: `127.0.0.1:${port}`,
    log: join(home, 'log'),
    start,
    kill,
    write,
    /** Makes these the zone's records. */
    async publish(records, number = ++serial) {
      write(records, number);
      await control('zone-reload', 'test');
    },
  };
}

export const soa = (serial) => ({
  type: 'SOA',
  name: 'test',
  data: { mname: 'a.example', rname: 'b.example', serial, refresh: 3600, retry: 600, expire: 86_400 },
});
export const ns = (name, data = 'ns.example') => ({ type: 'NS', name, data });

const hex = (text) => Buffer.from(text, 'hex');
const counted = (bytes) => Buffer.concat([hex(bytes.length.toString(16).padStart(4, '0')), bytes]);
const [OWNER, ALGORITHM] = ['\x03xfr\0', '\x0bhmac-sha256\0'].map((name) => Buffer.from(name));

/** Signs messages in turn. `prior` is the MAC of the request that they answer, if they do. */
export function signer(prior?, { secret = KEY.secret, skew = 0 } = {}) {
  let covered = prior ? [counted(prior)] : [];
  let isFirst = true;
  return (message, signs = true) => {
    covered.push(message);
    if (!signs) return message;
    const timers = hex(
      `${Math.floor(Date.now() / 1000 + skew)
        .toString(16)
        .padStart(12, '0')}012c`,
    );
    const variables = isFirst ? [OWNER, hex('00ff00000000'), ALGORITHM, timers, hex('00000000')] : [timers];
    const mac = createHmac('sha256', Buffer.from(secret, 'base64'))
      .update(Buffer.concat([...covered, ...variables]))
      .digest();
    [covered, isFirst] = [[counted(mac)], false];
    const data = Buffer.concat([ALGORITHM, timers, counted(mac), message.subarray(0, 2), hex('00000000')]);
    const signed = Buffer.concat([message, OWNER, hex('00fa00ff00000000'), counted(data)]);
    signed[11]++;
    return signed;
  };
}

/**
 * Answers SOA with `serial`, and AXFR and IXFR with the lists of records that stand under those keys, a message for
 * each. `send(messages, requestMac, sign)` gives the messages of a transfer that are sent before it hangs up.
 */
export async function scriptedPrimary(script) {
  const asked = [];
  const server = createServer((socket) =>
    socket
      .on('error', () => undefined)
      .once('data', (bytes) => {
        const { id, questions, additionals } = dns.streamDecode(bytes);
        const [{ type }] = questions;
        asked.push(type);
        const isRefused = type === 'SOA' && script.refusesQueries;
        const parts = isRefused ? undefined : type === 'SOA' ? [[soa(script.serial)]] : script[type];
        const flags = dns.AUTHORITATIVE_ANSWER | (parts ? 0 : isRefused ? 5 : 4);
        const messages = (parts ?? [[]]).map((answers, n) =>
          dns.encode({ type: 'response', id, flags, questions: n ? [] : questions, answers }),
        );
        const prior = additionals[0]?.data.subarray(23, 55);
        const usual = (list) =>
          prior
            ? list.map(
                (
                  (sign) => (message) =>
                    sign(message)
                )(signer(prior)),
              )
            : list;
        socket.end(
          Buffer.concat(
            (type !== 'SOA' && script.send ? script.send(messages, prior, usual) : usual(messages)).map(
              counted,
            ),
          ),
        );
      }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { address: `127.0.0.1:${server.address().port}`, asked };
}
