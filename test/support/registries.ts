// A registry's EPP and RDAP servers, written out by hand, with the habits that real ones are reported to have.

import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createTlsServer } from 'node:tls';
import { onTestFinished } from 'vitest';
import { certificate } from './certificates.js';
import { DOMAIN, EPP, frame, PASSWORD } from './storefront.js';

export const ROOT_CA = certificate('CN=Registry root');
const SERVER = certificate('CN=registry', ROOT_CA, ['127.0.0.1']);
const CLIENT = certificate('CN=shop', ROOT_CA);

async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => undefined)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const hangUp = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => void (server.close(), hangUp()));
  return { address: `127.0.0.1:${server.address().port}`, hangUp };
}

/** One `<cd>` of a check's reply. */
export const cd = (name, avail, reason?) =>
  `<domain:cd><domain:name avail="${avail}">${name}</domain:name>${reason ? `<domain:reason>${reason}</domain:reason>` : ''}</domain:cd>`;
/** For `edit`: adds what `write(names, request)` gives to a reply as its extension. */
export const extending = (write) => (xml, names, request) =>
  xml.replace('<trID>', `<extension>${write(names, request)}</extension>$&`);
export const usually = (name) => cd(name, Number(!name.startsWith('sold')));

/**
 * Names that begin with `sold` are taken. Every habit can be changed while it runs:
 * `answer(names, xml)` gives the `<cd>`s or a result code, maybe later; `edit(xml, names, request)` changes the reply to a check,
 * and may give the octets to send before hanging up.
 */
export async function eppRegistry(habits = {}) {
  const registry = {
    eppNs: EPP,
    domainNs: DOMAIN,
    /** In the greeting. By default, only `domainNs`. */
    objects: undefined,
    extensions: [],
    password: PASSWORD,
    answer: (names) => names.map(usually),
    edit: (xml) => xml,
    maxSessions: Infinity,
    /** With none, one login too many gets no reply. */
    crowded: [2502, 'Session limit exceeded'],
    maxChecks: Infinity,
    ...habits,
    requests: [],
    checks: [],
    logins: [],
    sessions: 0,
    mostSessions: 0,
    /** Frames that came in more than one piece. */
    pieces: 0,
  };
  const message = (content) => `<?xml version="1.0"?><epp xmlns="${registry.eppNs}">${content}</epp>`;
  const greeting = () =>
    message(
      `<greeting><svID>Mock</svID><svDate>2030-01-01T00:00:00Z</svDate><svcMenu><version>1.0</version><lang>en</lang>` +
        (registry.objects ?? [registry.domainNs]).map((uri) => `<objURI>${uri}</objURI>`).join('') +
        `<svcExtension>${registry.extensions.map((uri) => `<extURI>${uri}</extURI>`).join('')}` +
        '</svcExtension></svcMenu></greeting>',
    );

  function serveSession(socket) {
    let [isLoggedIn, checks] = [false, 0];
    const leave = () => void ((registry.sessions -= Number(isLoggedIn)), (isLoggedIn = false));
    socket.on('error', () => undefined).on('close', leave);
    socket.write(frame(greeting()));
    socket.on('data', async (octets) => {
      if (octets.length < 4 || octets.readUint32BE() !== octets.length) return void registry.pieces++;
      const xml = octets.toString('utf8', 4);
      registry.requests.push(xml);
      const response = (code, text = 'A message', data = '') =>
        message(
          `<response><result code="${code}"><msg>${text}</msg></result>${data}` +
            `<trID>${/<clTRID>.*<\/clTRID>/.exec(xml)?.[0]}<svTRID>S-1</svTRID></trID></response>`,
        );
      const send = (reply) => socket.write(frame(reply));
      if (!xml.includes(`<epp xmlns="${registry.eppNs}">`)) return send(response(2001));
      if (xml.includes('<hello/>')) return send(greeting());
      if (xml.includes('<logout/>')) return (leave(), socket.end(frame(response(1500))));
      if (registry.refusesExtensions && xml.includes('<extURI>')) return send(response(2103));
      if (xml.includes('<login>')) {
        const isSecured = xml.includes('<pw>[LOGIN-SECURITY]</pw>');
        const [, escaped] = (isSecured ? /<loginSec:pw>(.*)<\/loginSec:pw>/ : /<pw>(.*)<\/pw>/).exec(xml);
        registry.logins.push(escaped.replaceAll('&lt;', '<').replaceAll('&gt;', '>'));
        // Some quote the password that they refuse.
        if (registry.logins.at(-1) !== registry.password) return send(response(2200, `Wrong: ${escaped}`));
        if (registry.sessions >= registry.maxSessions)
          return registry.crowded && socket.end(frame(response(...registry.crowded)));
        isLoggedIn = true;
        registry.mostSessions = Math.max(registry.mostSessions, ++registry.sessions);
        return send(response(1000));
      }
      if (!isLoggedIn) return send(response(2002));
      if (!xml.includes(`xmlns:domain="${registry.domainNs}"`)) return send(response(2307));
      if (++checks > registry.maxChecks) return (leave(), socket.destroy());
      const names = [...xml.matchAll(/<domain:name>(.*?)</g)].map(([, name]) => name);
      registry.checks.push(names);
      const answer = await registry.answer(names, xml);
      if (typeof answer === 'number') return send(response(answer));
      const data = `<resData><domain:chkData xmlns:domain="${registry.domainNs}">${answer.join('')}</domain:chkData></resData>`;
      const reply = registry.edit(response(1000, 'Done', data), names, xml);
      return typeof reply === 'string' ? send(reply) : socket.end(reply);
    });
  }

  const { cert, key } = habits.certificate ?? SERVER;
  const { address, hangUp } = await listen(
    createTlsServer({ cert, key, ca: ROOT_CA.cert, requestCert: true }, serveSession),
  );
  const entry = { epp: address, name: 'registry', zones: ['test'], user: 'shop', password: PASSWORD };
  return Object.assign(registry, { hangUp, entry: { ...entry, ...CLIENT.paths, ca: ROOT_CA.paths.cert } });
}

export const record = (name, status = ['active']) => ({ objectClassName: 'domain', ldhName: name, status });

/** `answer(name, request)` gives `[status, body, headers]`, maybe later. By default names that begin with `sold` or `nic.` are taken. */
export async function rdapRegistry(
  answer = (name) => (/^(?:sold|nic\.)/.test(name) ? [200, record(name)] : [404, { errorCode: 404 }]),
) {
  const registry = { answer, paths: [] };
  const { address, hangUp } = await listen(
    createHttpServer(async (request, response) => {
      registry.paths.push(request.url);
      const [status, body = '', headers] = await registry.answer(request.url.split('/').at(-1), request);
      response
        .writeHead(status, { 'content-type': 'application/rdap+json', ...headers })
        .end(typeof body === 'string' ? body : JSON.stringify(body));
    }),
  );
  const url = `http://${address}/v1/`;
  return Object.assign(registry, { hangUp, url, entry: { rdap: url, name: 'registry', zones: ['test'] } });
}

/** A promise that a test resolves when it is ready, for a reply to wait on. */
export function latch() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

/** A zone file with these delegations. */
export const delegating = (zone, ...labels) =>
  `$ORIGIN ${zone}.\n@ 60 IN SOA ns.invalid. admin.invalid. 1 60 60 60 60\n@ 60 IN NS ns.invalid.\n` +
  labels.map((label) => `${label} 60 IN NS ns.invalid.\n`).join('');

/** A result in a few words: the availability, with its code or `estimate`. */
export const brief = ({ availability, code, definitive }) =>
  [availability, code, definitive === false && 'estimate'].filter(Boolean).join(' ');

/** Asks over HTTP, where every field and code shows. */
export async function askHttp(server, names, { headers, ...fields } = {}) {
  const body = JSON.stringify({ names, ...fields });
  const response = await fetch(`http://${server.http}/v1/check`, { method: 'POST', body, headers });
  return (await response.json()).results;
}

export const ask = async (server, ...names) => (await askHttp(server, names)).map(brief);
